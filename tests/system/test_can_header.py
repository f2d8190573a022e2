"""The exported C header says what the exported DBC says, and keeps its rules."""

import ctypes
import random

import pytest
from can_pi import checksum, pack, value_names
from canbench import CLASSIC, FD_EXTENDED

NOTHING, FIRST, NEXT, REPEAT, END = range(5)
STRICT = "-O2 -pedantic -Wall -Wextra -Wconversion -Wshadow -Wdouble-promotion -Werror -I."
CHECKED = "-fsanitize=undefined -fno-sanitize-recover=all"
BOARD = "-ffreestanding -mcpu=cortex-m4 -mfloat-abi=hard"


class Header:
    def __init__(self, bench, table):
        bench.pi_loop("hinge-barge", f"{table}\nrange.aft.pto = 20")
        bench.shell(f"""
            wavetank export c-header loop.toml --out wavetank_can.h
            cc -std=c99 {STRICT} {CHECKED} -shared -fPIC "$NODES/header.c" -o h.so
        """)
        self.dbc, self.c = bench.dbc, ctypes.CDLL(bench.folder / "h.so")
        data = ctypes.c_uint8 * ctypes.c_int.in_dll(self.c, "frame_bytes").value
        self.Frame = structure(id=ctypes.c_uint32, length=ctypes.c_uint8, data=data)

    def messages(self, side):
        return [message for message in self.dbc.messages if message.name.lower().startswith(side)]

    def frame(self, message, values):
        packed = pack(message, values)
        return self.Frame(packed.arbitration_id, packed.dlc, tuple(packed.data))

    def receive(self, run, step, order=None):
        """What the frames of a sample give, but for NOTHING."""
        frames = [self.frame(message, {"run": run, "step": step}) for message in self.messages("sample")]
        events = [self.c.receive(ctypes.byref(frames[at])) for at in order or range(len(frames))]
        return [event for event in events if event != NOTHING]


def structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


@pytest.mark.parametrize("table", [CLASSIC, FD_EXTENDED], ids=["classic", "fd"])
@pytest.mark.parametrize("side", ["sample", "command"])
def test_it_packs_and_unpacks_as_cantools_does(bench, table, side):
    header, draw = Header(bench, table), random.Random(0)
    messages = header.messages(side)
    signals = {own.name: own for message in messages for own in message.signals}
    names = value_names(messages)
    Values = structure(run=ctypes.c_uint8, step=ctypes.c_uint16, **dict.fromkeys(names, ctypes.c_float))
    for _ in range(300):
        drawn = [draw.uniform(-1.2, 1.2) * (signals[name].maximum or 1e6) for name in names]
        values, read = Values(draw.randrange(16), draw.randrange(65536), *drawn), Values()
        frames = (header.Frame * len(messages))()
        saturated = getattr(header.c, f"pack_{side}")(ctypes.byref(values), frames)
        decoded = {}
        for number, (message, frame) in enumerate(zip(messages, frames, strict=True)):
            data = bytes(frame.data[: frame.length])
            assert (frame.id, frame.length, data[-1]) == (
                message.frame_id,
                message.length,
                checksum(frame.id, data),
            )
            decoded |= message.decode(data)
            unpack = getattr(header.c, f"unpack_{side}")
            assert unpack(ctypes.byref(header.frame(message, decoded)), ctypes.byref(read)) == number
            frame.data[draw.randrange(frame.length)] ^= 1 << draw.randrange(8)
            assert unpack(ctypes.byref(frame), ctypes.byref(read)) == -1
        assert (decoded["run"], decoded["step"]) == (values.run, values.step) == (read.run, read.step)
        for name in names:
            given, most = getattr(values, name), signals[name].maximum or float("inf")
            rounding = 0 if signals[name].is_float else signals[name].scale / 2
            assert abs(decoded[name] - max(-most, min(most, given))) <= rounding
            assert getattr(read, name) == decoded[name]
            saturated -= abs(given) > most
        assert saturated == 0


def test_the_receiver_keeps_the_rules(bench):
    header = Header(bench, CLASSIC)
    receive, periods = header.receive, header.c.periods
    assert receive(15, 65533, [1]) == [] and receive(15, 65534, [0]) == [], "halves of two samples"
    assert receive(15, 65534, [1]) == [FIRST]
    assert receive(15, 65534) == [REPEAT]
    assert receive(15, 65533) == []
    assert receive(15, 65535, [1, 0]) == [NEXT] and periods() == 1
    assert receive(15, 2) == [NEXT] and periods() == 3
    assert receive(15, 65535) == []
    assert receive(0, 0) == [FIRST]
    assert receive(15, 3) == []
    assert receive(0, 500) == [NEXT]
    assert [receive(0, 0) for _ in range(33)] == [[]] * 32 + [[FIRST]], "a tank that restarted"
    assert header.c.receive(ctypes.byref(header.frame(*header.messages("end"), {}))) == END
    assert receive(0, 0) == [FIRST]


@pytest.mark.parametrize("scenario", ["point-absorber --set rig.preset=lab", "hinge-barge --set can.fd=true"])
def test_it_compiles_cleanly_as_cpp_and_without_a_library(bench, scenario):
    undefined = bench.shell(f"""
        wavetank export c-header {scenario} --out wavetank_can.h
        c++ -x c++ -std=c++11 {STRICT} -fsyntax-only "$NODES/header.c"
        arm-none-eabi-gcc -std=c99 {STRICT} {BOARD} -c "$NODES/header.c"
        arm-none-eabi-nm --undefined-only --format=just-symbols header.o
    """)
    assert set(undefined.split()) <= {"memcpy", "memset"}

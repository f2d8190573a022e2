"""The C and Python clients obey the controller's rules, against a scripted tank."""

import json
import os
import signal
import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

CLIENTS = Path(__file__).parents[2] / "bridge" / "clients"
HELLO, DESCRIBE, SAMPLE, COMMAND, END = range(1, 6)
SENSORS = ["fore.position", "fore.velocity", 'a "name": {[\\', "aft.velocity"]
DESCRIPTION = {
    "period": 0.01,
    "later": {"sensors": [{"name": "not this"}], "period": 9},
    "sensors": [{"name": name, "unit": "m"} for name in SENSORS],
    "commands": [{"name": "fore.pto", "unit": "N m"}, {"name": "aft.pto", "unit": "N m"}],
}

# Controllers with state: they command the sum of a sensor over the run, and the period.
SUMMER_C = r"""
#include <stdio.h>
#include "wavetank.h"
int main(int argc, char **argv) {
    static wavetank tank;
    double forces[2] = {0, 0};
    wavetank_connect(&tank, NULL, atof(argv[argc - 1]));
    while (wavetank_receive(&tank)) {
        forces[0] = (tank.reset ? 0 : forces[0]) + tank.sensors[wavetank_sensor(&tank, "aft.velocity")];
        forces[1] = tank.period;
        wavetank_send(&tank, forces);
    }
    if (tank.summary) printf("%s %s\n", tank.sensor_signals[2].name, tank.summary);
    return wavetank_close(&tank);
}
"""
SUMMER_PYTHON = """
import json, sys
from wavetank_client import Tank
with Tank(timeout=float(sys.argv[1])) as tank:
    for sample in tank:
        total = (0 if sample.reset else total) + sample.sensors[tank.sensor("aft.velocity")]
        tank.send([total, tank.period])
print(tank.sensors[2].name, json.dumps(tank.summary))
"""


def message(kind, run=0, step=0, values=(), text=None):
    body = struct.pack(f"<{len(values)}d", *values) if text is None else json.dumps(text).encode()
    return struct.pack("<4sHHIId", b"WTK1", kind, len(values), run, step, step / 100) + body


def sample(run, step, velocity):
    return message(SAMPLE, run, step, [0, 0, 0, velocity])


class ScriptedTank:
    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(60)
        self.client = None

    def start(self, *command, address=None):
        address = address or f"127.0.0.1:{self.socket.getsockname()[1]}"
        environment = {**os.environ, "WAVETANK_UDP": address, "PYTHONPATH": str(CLIENTS / "python")}
        self.client = subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    def await_hello(self):
        datagram, self.peer = self.socket.recvfrom(65536)
        assert datagram == message(HELLO)

    def send(self, *datagrams):
        for datagram in datagrams:
            self.socket.sendto(datagram, self.peer)

    def command(self):
        while (datagram := self.socket.recv(65536)) == message(HELLO):
            pass
        return datagram

    def outcome(self):
        output, _ = self.client.communicate(timeout=60)
        return self.client.returncode, output


@pytest.fixture
def tank():
    tank = ScriptedTank()
    yield tank
    tank.client.kill()
    tank.client.communicate()
    tank.socket.close()


@pytest.fixture(scope="module", params=["c", "python"])
def programs(request, tmp_path_factory):
    if request.param == "python":
        return {
            "pi": [sys.executable, CLIENTS / "python/pi.py"],
            "summer": [sys.executable, "-c", SUMMER_PYTHON],
        }
    folder = tmp_path_factory.mktemp("c")
    (folder / "summer.c").write_text(SUMMER_C)
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", f"-I{CLIENTS / 'c'}"]
    for source, flags in [
        (CLIENTS / "c/pi.c", ["-O2", "-march=native", "-ffp-contract=fast"]),
        (folder / "summer.c", ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]),
    ]:
        subprocess.run(["cc", *strict, *flags, source, "-o", folder / source.stem], check=True)
    return {"pi": [folder / "pi"], "summer": [folder / "summer"]}


def test_the_example_is_the_pi_law_to_the_last_bit(tank, programs):
    tank.start(*programs["pi"], "20.1", "-100.3")
    tank.await_hello()
    tank.send(message(DESCRIBE, text=DESCRIPTION))
    for step in range(100):
        sensors = [step / 7, 1 / (step + 3), -step / 11, step * 0.3]
        tank.send(message(SAMPLE, 0, step, sensors))
        forces = [-20.1 * sensors[i + 1] - -100.3 * sensors[i] for i in (0, 2)]
        assert tank.command() == message(COMMAND, 0, step, forces)
    tank.send(message(END, text={}))
    assert tank.outcome() == (0, "")


def test_the_rules_of_a_controller(tank, programs):
    tank.start(*programs["summer"], "60")
    tank.await_hello()
    tank.send(sample(0, 0, 1))  # its describe was lost
    tank.await_hello()
    tank.send(message(DESCRIBE, text=DESCRIPTION))
    for _ in range(3):
        tank.send(sample(0, 0, 1))
        assert tank.command() == message(COMMAND, 0, 0, [1, 0.01])

    wrong = sample(0, 9, 99)
    tank.send(b"", wrong[:-1], wrong + b"0", b"WTK2" + wrong[4:], message(SAMPLE, 0, 9, [1]))
    tank.send(message(DESCRIBE, text=DESCRIPTION), sample(0, 1, 2), sample(0, 0, 1))
    assert tank.command() == message(COMMAND, 0, 1, [3, 0.01])

    tank.client.send_signal(signal.SIGSTOP)
    os.waitpid(tank.client.pid, os.WUNTRACED)
    tank.send(sample(0, 2, 4), sample(1, 0, 8), sample(1, 2, 16), sample(1, 1, 32), sample(0, 3, 64))
    tank.client.send_signal(signal.SIGCONT)
    assert tank.command() == message(COMMAND, 1, 2, [16, 0.01])

    tank.send(message(END, text={"passed": True}))
    assert tank.outcome() == (0, SENSORS[2] + ' {"passed": true}\n')


def test_it_gives_up_on_a_silent_tank(tank, programs):
    tank.start(*programs["summer"], "1")
    tank.await_hello()
    tank.send(message(DESCRIBE, text=DESCRIPTION))
    status, output = tank.outcome()
    assert status == 1 and "silent" in output


def test_it_keeps_trying_a_closed_port_until_its_timeout(tank, programs):
    tank.socket.connect(tank.socket.getsockname())  # holds the port, and refuses everyone else
    tank.start(*programs["summer"], "0.3")
    status, output = tank.outcome()
    assert status == 1 and "no tank answered" in output


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:70000", "[:", "localhost:port"])
def test_a_bad_address_is_named(tank, programs, address):
    tank.start(*programs["summer"], "1", address=address)
    status, output = tank.outcome()
    assert status == 1 and f"ADDRESS:PORT: {address}" in output

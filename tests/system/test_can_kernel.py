"""SocketCAN, on a real kernel's vcan."""

import json
import subprocess

import can
import pytest
from canbench import CLASSIC, FD_EXTENDED, PI


def frames(path):
    """The distinct frames of a candump log, as python-can reads it."""
    with can.CanutilsLogReader(path) as log:
        return {
            (own.arbitration_id, own.is_extended_id, own.is_fd, own.bitrate_switch, bytes(own.data))
            for own in log
        }


@pytest.mark.parametrize(
    ("device", "table"), [("wavestar", CLASSIC), ("hinge-barge", FD_EXTENDED)], ids=["classic", "fd"]
)
def test_python_can_closes_the_loop_among_other_nodes_and_the_log_is_candumps(bench, device, table):
    arguments = bench.pi_loop(device, table)
    script = f"""
        candump -L vcan0 >candump.log &
        dump=$!
        until [ -s candump.log ]; do cansend vcan0 7FF#; sleep 0.05; done
        cangen vcan0 -g 20 -I 7FF &
        wavetank run loop.toml --out out --can vcan0 --can-log tank.log -- {PI} {arguments}
        cansend vcan0 7FF#0123456789ABCDEF
        until grep -q 0123456789ABCDEF candump.log; do sleep 0.05; done
        kill $dump; wait $dump || true
        log2asc -I tank.log vcan0 >tank.asc
    """
    bench.shell(script, vcan=True)
    assert bench.assert_matches_the_built_in("out")["foreign"] > 0
    ours, theirs = frames(bench.folder / "tank.log"), frames(bench.folder / "candump.log")
    assert ours <= theirs and {frame[0] for frame in theirs - ours} == {0x7FF}
    assert bench.read("tank.asc").count(" Rx ") == len(bench.read("tank.log").splitlines())


def test_the_kernels_slcan_driver_takes_the_tank_for_an_adapter(bench):
    arguments = bench.pi_loop("wavestar", CLASSIC)
    script = f"""
        socat pty,rawer,link=tank pty,rawer,link=host &
        until [ -e tank -a -e host ]; do sleep 0.05; done
        slcand -F -o -s8 "$(readlink host)" slcan0 &
        until ip link set slcan0 up 2>/dev/null; do sleep 0.05; done
        wavetank run loop.toml --out out --slcan ./tank -- env WAVETANK_CAN=slcan0 {PI} {arguments}
    """
    bench.shell(script, vcan=True)
    bench.assert_matches_the_built_in("out")


def test_the_commands_that_a_refusal_gives_bring_the_interface_up(bench):
    bench.write("short.toml", "device = 'wavestar'\nduration = 0.02\ncan.fd = true")
    script = """
        try() { wavetank run short.toml --realtime --can vcan1 --json; }
        obey() {
            try 2>$1 && exit 1 || [ $? = 2 ]
            sed -n 's/^ *sudo ip /ip /p' $1 | sh -e
            try >$1.json || [ $? = 1 ]
        }
        obey missing
        ip link set vcan1 down; obey down
        ip link set vcan1 down; ip link set vcan1 mtu 16 up; obey classic
    """
    bench.shell(script, vcan=True)
    for name, cause in [
        ("missing", "does not exist"),
        ("down", "is down"),
        ("classic", "is not set up for CAN FD"),
    ]:
        assert f"the CAN interface vcan1 {cause}" in bench.read(name)
        # Nobody answers on this bus, but every sample goes out on it.
        after = json.loads(bench.read(f"{name}.json"))
        assert after["outcome"] == "controller-lost"
        assert after["link"]["sent_frames"] == after["link"]["samples"] > 0


def test_a_queue_that_does_not_drain_is_reported_and_holds_nothing_up(bench):
    bench.write("loop.toml", "device = 'wavestar'\nduration = 600\nbridge.timeout = 1")
    script = """
        tc qdisc add dev vcan0 root tbf rate 8bit burst 160 limit 160
        wavetank run loop.toml --realtime --can vcan0 --json || [ $? = 1 ]
    """
    summary = json.loads(bench.shell(script, vcan=True))
    link = summary["link"]
    assert summary["outcome"] == "controller-lost" and "the link is down" in json.dumps(summary)
    assert link["dropped_frames"] > link["sent_frames"] > 0
    assert link["sent_frames"] + link["dropped_frames"] == link["samples"]


def test_the_conformance_suite(bench, root):
    build = ["cargo", "test", "--locked", "--lib", "--no-run", "--message-format=json"]
    messages = subprocess.run(build, cwd=root, check=True, stdout=subprocess.PIPE, text=True).stdout
    built = [message for message in map(json.loads, messages.splitlines()) if message.get("executable")]
    (tests,) = (own["executable"] for own in built if own["target"]["name"] == "wavetank_bridge")
    listed = bench.shell(f"'{tests}' --list tests::udp::").count(": test")
    report = bench.shell(f"'{tests}' --ignored --test-threads=1 tests::socketcan", vcan=True)
    assert listed > 0 and f"ok. {2 * listed} passed" in report


def test_the_run_outlasts_an_interface_that_goes_down_or_away_and_error_frames_pass_both_ways(bench):
    bench.write(
        "loop.toml",
        """device = 'wavestar'\nduration = 600\nstep = 0.01\nbridge.allow_silence = true
        fault = [{ kind = 'bus-off', at = 0.1, duration = 0.1 }]""",
    )
    script = """
        sample() { candump -n 1 vcan0,100:7FF >/dev/null; }
        candump -L -n 2 vcan0,0~0,#FFFFFFFF >errors.log &
        dump=$!
        until grep -q raw /proc/net/can/rcvlist_err; do sleep 0.05; done
        wavetank run loop.toml --realtime --can vcan0 --out out >/dev/null 2>&1 &
        tank=$!
        wait $dump
        ip link set vcan0 down; sleep 0.2; ip link set vcan0 up; sample
        ip link delete vcan0; sleep 0.2; ip link add vcan0 type vcan; ip link set vcan0 up; sample
        cansend vcan0 20000040#0000000000000000; sample; sample
        kill -TERM $tank; wait $tank || true
    """
    bench.shell(script, vcan=True)
    summary = bench.results("out").summary
    assert summary["outcome"] == "interrupted"
    assert [summary["link"][name] for name in ("interface_downs", "error_frames", "bus_offs")] == [2, 1, 1]
    assert "1 of them bus-off" in str(summary["warnings"])
    assert [line.split()[2][:8] for line in bench.read("errors.log").splitlines()] == ["20000040", "20000100"]

"""python-can and cantools, knowing only the exported DBC, close the loop over SLCAN and cannelloni."""

import socket

import pytest
from canbench import CLASSIC, FD_EXTENDED, PI


@pytest.mark.parametrize(
    ("device", "can", "option"),
    [
        ("wavestar", CLASSIC, "--slcan"),
        ("hinge-barge", CLASSIC, "--slcan-host"),
        ("hinge-barge", FD_EXTENDED, "--slcan"),
    ],
    ids=["adapter", "host", "fd"],
)
def test_slcan_over_tcp(bench, device, can, option):
    arguments = bench.pi_loop(device, can)
    bench.shell(f"wavetank run loop.toml --out out {option} listen:0 -- {PI} {arguments}")
    bench.assert_matches_the_built_in("out")


def test_slcan_over_a_serial_port(bench):
    arguments = bench.pi_loop("wavestar", CLASSIC)
    bench.shell(f"""
        socat pty,rawer,link=tank pty,rawer,link=board &
        until [ -e tank -a -e board ]; do sleep 0.05; done
        wavetank run loop.toml --out out --slcan ./tank -- env WAVETANK_SLCAN=./board {PI} {arguments}
    """)
    bench.assert_matches_the_built_in("out")


def test_cannelloni_with_whoever_sends_first(bench):
    arguments = bench.pi_loop("hinge-barge", FD_EXTENDED)
    bench.shell(
        f'wavetank run loop.toml --out out --cannelloni 0 -- "$PYTHON" "$NODES/tunnel_pi.py" {arguments}'
    )
    bench.assert_matches_the_built_in("out")


def test_cannelloni_with_a_named_peer(bench):
    arguments = bench.pi_loop("hinge-barge", CLASSIC)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    link = f"--cannelloni 0 --cannelloni-peer {port}"
    bench.shell(
        f'wavetank run loop.toml --out out {link} -- "$PYTHON" "$NODES/tunnel_pi.py" {arguments} {port}'
    )
    bench.assert_matches_the_built_in("out")


def test_an_outside_estimators_values_travel_as_further_commands(bench):
    bench.pi_loop("hinge-barge", CLASSIC)
    scenario = "loop.toml --set estimator.kind=outside"
    bench.shell(f"""
        wavetank export dbc {scenario} --out tank.dbc
        wavetank run {scenario} --out out --slcan listen:0 -- "$PYTHON" "$NODES/estimating.py" tank.dbc
    """)
    trace = bench.results("out").trace
    estimates = [values for name, values in trace.items() if name.endswith(".excitation_estimate")]
    assert len(estimates) == 5 and abs(trace["fore.position"]).max() > 0.01
    for times, values in enumerate(estimates, 1):
        assert values == pytest.approx(times * trace["fore.position"], abs=1e-4)

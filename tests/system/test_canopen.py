"""The canopen package as master. test_docs.py runs the example masters as the manual does."""

import pytest

SCENARIO = "wavestar-canopen --set duration=3 --set bridge.timeout=60 --set bridge.start_timeout=90"
MASTER = '"$PYTHON" "$CLIENTS/drives/canopen_master.py" drive.eds'


@pytest.mark.parametrize("link", ["--can vcan0", "--slcan listen:0"])
def test_base_node_402_closes_the_loop_sees_an_emcy_and_resets_the_fault(bench, link):
    bench.shell(f"wavetank export eds {SCENARIO} --out drive.eds; wavetank run {SCENARIO} --out built-in")
    probe = '"$PYTHON" "$NODES/canopen_probe.py" drive.eds 300'
    bench.shell(f"wavetank run {SCENARIO} --out out {link} -- {probe}", vcan="vcan" in link)
    summary, reference = bench.results("out").summary, bench.results("built-in").summary
    assert summary["metrics"]["mean_power"] == pytest.approx(reference["metrics"]["mean_power"], rel=1e-3)
    assert (summary["metrics"]["arm.drive_trips"], summary["link"]["emergencies"]) == (1, 1)


def test_the_example_master_works_in_real_time(bench):
    # Without a watchdog, a busy machine cannot trip the drive.
    scenario = f"{SCENARIO} --set drive.watchdog=60"
    bench.shell(f"""
        wavetank export eds {scenario} --out drive.eds
        wavetank run {scenario} --out out --realtime --slcan listen:0 -- {MASTER} --realtime
    """)
    run = bench.results("out")
    assert run.trace["arm.drive_state"][0] == 0 and 1 in run.trace["arm.drive_state"]
    assert run.summary["link"]["commands"] > 0 and abs(run.trace["arm.pto"]).max() > 0

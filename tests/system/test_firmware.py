"""The example firmware, built from the exported header, on an emulated Cortex-M4F and as a host program."""

import json

import pytest
from junitparser import JUnitXml

MAKE = 'make -s -C "$CLIENTS/firmware" BUILD="$PWD/build"'
PATIENT = "--set bridge.timeout=60"
# One plant step to a period, and power still at the end, after the step counter has wrapped twice.
LONG = "--set step=0.01 --set duration=1400 --set score.from=1320 --set require.mean_power.min=0.05"
HOST = "--slcan listen:0 -- build/firmware-host"
QEMU = '--slcan listen:0 -- "$CLIENTS/firmware/qemu" build/firmware.elf'


def test_under_qemu_it_passes_the_acceptance_suite_as_on_the_host(bench):
    bench.shell(f"""
        {MAKE} && {MAKE} host
        wavetank suite acceptance {PATIENT} --out board {QEMU}
        wavetank suite acceptance {PATIENT} --out host {HOST}
    """)
    (suite,) = JUnitXml.fromfile(str(bench.folder / "board/junit.xml"))
    assert suite.tests >= 9
    for case in suite:
        assert case.is_passed
        assert bench.read(f"board/{case.name}/trace.csv") == bench.read(f"host/{case.name}/trace.csv")


def test_it_also_speaks_fd_with_extended_identifiers(bench):
    scenario = "wavestar-lab --set can.fd=true --set can.extended=true --set duration=8"
    bench.shell(f"""
        {MAKE} SCENARIO='{scenario}'
        wavetank run {scenario} {PATIENT} --out board {QEMU}
        cc -O2 "$CLIENTS/c/careful.c" -o careful
        wavetank run {scenario} {PATIENT} --out udp -- ./careful
    """)
    board, udp = (bench.results(out).summary["metrics"]["mean_power"] for out in ("board", "udp"))
    assert board == pytest.approx(udp, rel=1e-4) and udp > 0.01


def test_it_goes_on_generating_as_the_step_counter_wraps(bench):
    bench.shell(f"{MAKE} host")
    summary = json.loads(bench.shell(f"wavetank run wavestar-lab {PATIENT} {LONG} --json {HOST}"))
    assert (summary["link"]["commands"], summary["link"]["restarts"]) == (140_001, 0)
    assert summary["passed"]


def test_it_resets_for_each_run_as_the_run_counter_wraps(bench):
    tests = "".join(f"[[test]]\nname = 'run-{run}'\nset.duration = 6\n" for run in range(35))
    bench.write("same.toml", f"format = 1\nscenario = 'wavestar-lab'\n{tests}")
    bench.shell(f"{MAKE} host; wavetank suite same.toml {PATIENT} --out out {HOST}")
    assert len({bench.read(f"out/run-{run}/trace.csv") for run in range(35)}) == 1
    assert bench.results("out").summary["link"]["commands"] == 35 * 601

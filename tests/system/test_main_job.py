"""Someone's controller, in its own process, drives a device in a real sea."""

import filecmp
import subprocess
import sys

import numpy as np
import pytest


@pytest.fixture(scope="module")
def controllers(root, tmp_path_factory):
    clients, program = root / "bridge" / "clients", tmp_path_factory.mktemp("c") / "pi"
    subprocess.run(["cc", "-O2", "-o", program, clients / "c" / "pi.c"], check=True)
    return {"c": [program], "python": [sys.executable, clients / "python" / "pi.py"]}


@pytest.mark.parametrize("language", ["c", "python"])
@pytest.mark.parametrize("device", ["wavestar", "point-absorber", "hinge-barge"])
def test_a_pi_over_udp_gives_the_built_in_trace(run, controllers, language, device):
    scenario = f"""
        device = "{device}"
        duration = 20.0
        sea = {{ kind = "jonswap", hs = 0.04, tp = 1.4 }}
        controller.period = 0.01
    """
    outside = run(scenario, "--", *controllers[language], "4.5", "-3.25")
    gains = 'controller.kind = "pi"\ncontroller.damping = 4.5\ncontroller.stiffness = -3.25'
    built_in = run(scenario + gains)
    assert outside.status == 0
    assert outside.summary["metrics"]["mean_power"] > 0
    assert filecmp.cmp(outside.out / "trace.csv", built_in.out / "trace.csv", shallow=False)


def test_the_wavestar_in_an_hour_of_a_buoys_sea_under_the_python_controller(run, controllers, shared):
    buoy, scale = shared / "data" / "sea" / "ndbc-2018-01.txt", 20
    heading, *rows = (line.split() for line in buoy.read_text().splitlines())
    hertz = np.array(heading[5:], float)
    density = next(np.array(row[5:], float) for row in rows if row[:4] == ["2018", "01", "01", "12"])
    scenario = f"""
        device = "wavestar"
        duration = {3600 / scale**0.5}
        controller.period = 0.01
        sea = {{ kind = "spectrum", file = "{buoy}", hour = "2018-01-01 12", scale = {scale} }}
    """
    result = run(scenario, "--", *controllers["python"], "6", "-30")
    assert (result.status, result.summary["outcome"]) == (0, "completed")

    trace, metrics = result.trace, result.summary["metrics"]
    hm0 = 4 * np.sqrt(np.trapezoid(density, hertz)) / scale
    print(f"Hm0 {metrics['hm0']:.5f} against {hm0:.5f} m, {metrics['mean_power']:.4f} W")
    assert metrics["hm0"] == pytest.approx(hm0, rel=0.01)
    assert 4 * trace["elevation"].std() == pytest.approx(hm0, rel=0.01)
    # The mean frequency shows that time is scaled too.
    energy = abs(np.fft.rfft(trace["elevation"])) ** 2
    realised = np.average(np.fft.rfftfreq(len(trace["time"]), 0.01), weights=energy)
    measured = np.trapezoid(density * hertz, hertz) / np.trapezoid(density, hertz)
    assert realised == pytest.approx(measured * scale**0.5, rel=0.01)
    work = -trace["arm.pto"][:-1] @ np.diff(trace["arm.position"])
    assert metrics["mean_power"] == pytest.approx(work / trace["time"][-1], rel=1e-9)
    assert metrics["mean_power"] > 0


def test_an_hour_with_its_trace_stays_under_200_megabytes(wavetank, tmp_path):
    changes = ["--set", "duration=3600", "--set", "controller.period=0.001"]
    command = ["time", "-f", "%M", "-o", "peak", wavetank, "run", "wavestar", "--out", "out", *changes]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    trace = tmp_path / "out" / "trace.csv"
    with open(trace, "rb") as file:
        lines = sum(1 for _ in file)
    trace.unlink()
    assert lines == 1 + 3_600_001
    assert int((tmp_path / "peak").read_text()) * 1024 < 200e6

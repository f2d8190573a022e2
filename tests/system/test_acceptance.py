"""The acceptance suite tells a careful controller from a naive one, in XML that another tool reads."""

import subprocess

import pytest
from junitparser import JUnitXml


@pytest.fixture
def verdicts(wavetank, tmp_path):
    def verdicts(*arguments):
        command = [wavetank, "suite", "acceptance", "--junit", "junit.xml", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode in (0, 1), done.stderr
        (suite,) = JUnitXml.fromfile(str(tmp_path / "junit.xml"))
        failed = {case.name for case in suite if not case.is_passed}
        assert (suite.tests, suite.failures, done.returncode) == (10, len(failed), int(bool(failed)))
        return failed

    return verdicts


def build(root, name, folder):
    flags = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, root / f"bridge/clients/c/{name}.c", "-o", folder / name], check=True)
    return folder / name


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_careful_controller_passes(verdicts, root, tmp_path, seed):
    assert verdicts("--set", f"seed={seed}", "--", build(root, "careful", tmp_path)) == set()


def test_the_same_gains_without_care_fail(verdicts, root, tmp_path):
    sensors = 'bridge.sensors=["arm.stroke", "arm.stroke_velocity"]'
    failed = verdicts("--set", sensors, "--", build(root, "pi", tmp_path), "200", "-600")
    assert failed == {
        "big-sea",
        "sensor-dies",
        "sensor-sticks",
        "sensor-spikes",
        "sensor-reversed",
        "bus-returns",
    }

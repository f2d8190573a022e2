"""`wavetank margin` against python-control, on models that are built here from the device's matrices."""

import itertools
import json
import subprocess
import sys
import tomllib

import control
import numpy as np
import pytest
from conftest import ROOT
from scipy.optimize import brentq

PERIOD = 0.01
WEIGHTS = {"multiplicative": ([1.0, 1.0], [1.0, 5.0]), "additive": ([0.1, 0.0], [1.0, 8.0, 64.0])}


@pytest.fixture
def call(wavetank, tmp_path):
    def call(command, scenario, *arguments):
        (tmp_path / "s.toml").write_text(f"duration = 10\n{scenario}")
        done = subprocess.run(
            [wavetank, command, "s.toml", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return call


def scenario(device, damping, stiffness, family=""):
    gains = f"kind = 'pi', period = {PERIOD}, damping = {damping}, stiffness = {stiffness}"
    return f"device = '{device}'\ncontroller = {{ {gains} }}\n{family}\n"


def unmodelled(kind):
    numerator, denominator = WEIGHTS[kind]
    weight = f"{{ numerator = {numerator}, denominator = {denominator} }}"
    return f"family = {{ kind = '{kind}', bound = 0.5, weight = {weight} }}"


def plant(file, mass=1.0, stiffness=1.0, radiation=1.0):
    """From the PTOs' forces to their positions and then their velocities."""
    n, fit = len(file["coordinate"]), file["radiation"]
    dry, spring, damping, added = (
        np.reshape(matrix, (n, n))
        for matrix in (file["mass"], file["stiffness"], file["damping"], fit["added_mass"])
    )
    a, b, c = np.array(fit["a"]), np.reshape(fit["b"], (-1, n)), np.reshape(fit["c"], (n, -1))
    inverse, m = np.linalg.inv(mass * dry + added), len(a)
    whole = np.block(
        [
            [np.zeros((n, n)), np.eye(n), np.zeros((n, m))],
            [-inverse @ spring * stiffness, -inverse @ damping, -inverse @ c * radiation],
            [np.zeros((m, n)), b, a],
        ]
    )
    ptos = [index for index, coordinate in enumerate(file["coordinate"]) if coordinate.get("pto")]
    inputs = np.vstack([np.zeros((n, n)), inverse, np.zeros((m, n))])[:, ptos]
    return control.ss(whole, inputs, np.eye(len(whole))[ptos + [n + pto for pto in ptos]], 0)


def loop(system, damping, stiffness):
    gains = np.kron([[stiffness, damping]], np.eye(system.ninputs))
    sampled = control.c2d(system, PERIOD)
    return control.ss(sampled.A, sampled.B, gains @ sampled.C, 0, PERIOD)


def growth(open_loop, gain=1.0):
    closed = control.feedback(open_loop, gain * np.eye(open_loop.ninputs))
    return np.log(abs(closed.poles()).max()) / PERIOD


def device_file(call, device):
    return tomllib.loads(call("plant", f"device = '{device}'", "--case", "0"))


LOOPS = [("wavestar", 6.0, -30.0), ("point-absorber", 20.0, 0.0), ("point-absorber", 10.0, 400.0)]
OMEGA = np.geomspace(1e-3, 0.99999 * np.pi / PERIOD, 6000)


@pytest.mark.parametrize(("device", "damping", "stiffness"), LOOPS)
def test_the_margins_of_one_pto(call, device, damping, stiffness):
    found = json.loads(call("margin", scenario(device, damping, stiffness), "--json"))
    gain = loop(plant(device_file(call, device)), damping, stiffness)
    response = gain(np.exp(1j * OMEGA * PERIOD))
    _, phases, _, _, crossovers, _ = control.stability_margins(control.frd(response, OMEGA), returnall=True)
    assert found["phase"] == pytest.approx(np.radians(abs(phases)).min(), rel=1e-3)
    # A delay within a period also changes the gain a little, which this formula leaves out.
    assert found["delay"] == pytest.approx((np.radians(phases % 360) / crossovers).min(), rel=2e-3)
    assert found["disk"] == pytest.approx(control.disk_margins(gain, OMEGA)[0], rel=1e-3)
    assert growth(gain, 0.999 * found["gain"]) < 0 < growth(gain, 1.001 * found["gain"])
    assert all(growth(gain, factor) < 0 for factor in np.linspace(0.01, 0.999 * found["gain"], 30))
    assert found["gain_down"] is None


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize(("device", "damping", "stiffness"), LOOPS)
def test_the_robust_margin_is_that_of_the_small_gain_theorem(call, kind, device, damping, stiffness):
    found = json.loads(call("margin", scenario(device, damping, stiffness, unmodelled(kind)), "--json"))
    system = plant(device_file(call, device))
    around = control.feedback(loop(system, damping, stiffness))(np.exp(1j * OMEGA * PERIOD))
    around *= control.tf(*WEIGHTS[kind])(1j * OMEGA)
    if kind == "additive":
        around /= system[1, 0](1j * OMEGA)
    assert found["robust"] == pytest.approx([2 / abs(around).max()] * 2, rel=3e-3)
    assert found["omega"]["robust"] == pytest.approx(OMEGA[abs(around).argmax()], rel=0.02, abs=2e-3)


def test_the_bounds_for_spreads_meet_at_the_worst_corner(call):
    spreads = {"mass": 0.1, "stiffness": 0.05, "radiation": 0.3}
    family = "[family]\nkind = 'parametric'\n" + "".join(
        f"spread.{name} = {size}\n" for name, size in spreads.items()
    )
    file = device_file(call, "point-absorber")
    lower, upper = json.loads(call("margin", scenario("point-absorber", 2.0, 600.0, family), "--json"))[
        "robust"
    ]

    def worst(size):
        corners = itertools.product(*[(1 - size * spread, 1 + size * spread) for spread in spreads.values()])
        return max(growth(loop(plant(file, *corner), 2.0, 600.0)) for corner in corners)

    exact = brentq(worst, 0, 3)
    assert 0.99 * exact < lower <= 1.001 * exact
    assert upper == pytest.approx(exact, rel=1e-3)


def test_the_margins_of_two_ptos(call):
    family = "family = { kind = 'multiplicative', weight = 0.2 }"
    found = json.loads(call("margin", scenario("hinge-barge", 4.0, -5.0, family), "--json"))
    gain = loop(plant(device_file(call, "hinge-barge")), 4.0, -5.0)
    assert growth(gain, 0.999 * found["gain"]) < 1e-6 < growth(gain, 1.001 * found["gain"])
    around = control.feedback(gain, np.eye(2))(np.exp(1j * OMEGA[::3] * PERIOD)).transpose(2, 0, 1)
    assert found["robust"] == pytest.approx([5 / np.linalg.norm(around, 2, axis=(1, 2)).max()] * 2, rel=5e-3)
    # The structured singular value of a 2 x 2 matrix is its least norm over one scaling.
    balanced = 0.5 * np.eye(2) - around
    norms = [
        np.linalg.norm(balanced * [[1, d], [1 / d, 1]], 2, axis=(1, 2)) for d in np.geomspace(0.2, 5, 60)
    ]
    assert found["disk"] == pytest.approx(1 / np.min(norms, axis=0).max(), rel=3e-3)


def test_a_python_program_is_measured_over_the_wire(call):
    text = scenario("wavestar", 6.0, -30.0, f"rig = 'lab'\n{unmodelled('multiplicative')}")
    exact = json.loads(call("margin", text, "--json"))
    program = [sys.executable, ROOT / "bridge/clients/python/pi.py", "6", "-30"]
    measured = json.loads(call("margin", text, "--json", "--", *program))
    assert measured["measured"]["nonlinearity"] < 1e-9
    for name in ["gain", "phase", "delay", "disk", "robust"]:
        assert measured[name] == pytest.approx(exact[name], rel=0.01), name


SATURATING = """
import sys
sys.path.insert(0, sys.argv[1])
from wavetank_client import Tank
with Tank() as tank:
    for sample in tank:
        tank.send([max(-0.1, min(0.1, -20 * sample.sensors[1]))])
"""


def test_saturation_shows_until_the_test_signal_is_small_enough(wavetank):
    def measured(amplitude):
        program = [sys.executable, "-c", SATURATING, ROOT / "bridge/clients/python"]
        command = [wavetank, "margin", "point-absorber", "--json", "--amplitude", amplitude, "--", *program]
        done = subprocess.run(command, capture_output=True, text=True)
        return json.loads(done.stdout)["measured"]["nonlinearity"], "from linear" in done.stderr

    (large, warned), (small, warned_again) = measured("1"), measured("0.01")
    assert large > 0.05 and warned
    assert small < 1e-9 and not warned_again

"""Controllers and estimators against CVXPY and SciPy, and an outside estimator written in Python."""

import sys

import cvxpy as cp
import numpy as np
import pytest
from linear_model import LinearModel
from moment_baseline import PeriodicSea
from scipy.optimize import minimize
from scipy.signal import lsim

HARMONICS = 32
SCENARIO = f"""
    device = "wavestar"
    duration = 40.0
    sea = {{ kind = "jonswap", hs = 0.0624, tp = 0.988, gamma = 1.0, repeat = 20.0, omega_max = 10.06 }}
    controller = {{ kind = "moment", period = 0.005, harmonics = {HARMONICS}, max_position = 0.06 }}
    score = {{ from = 20.0 }}
    family = {{ kind = "multiplicative", weight = 0.002 }}
"""


def solved(problem):
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value


@pytest.mark.parametrize("max_force", [None, 2.5])
def test_moment_absorbs_what_cvxpy_finds_and_holds_its_limits_at_every_step(run, max_force):
    done = run(SCENARIO, "--set", f"controller.max_force={max_force or 'false'}")
    metrics = done.summary["metrics"]
    sea = PeriodicSea.of("wavestar", done.out / "trace.csv", 20.0, HARMONICS)
    best = solved(sea.problem(800, 0.06, max_force))
    print(metrics["mean_power"], best)
    assert metrics["mean_power"] == pytest.approx(best, rel=0.005)
    assert metrics["bound_share"] < 0.95
    assert 0.0597 < metrics["arm.peak_position"] <= 0.06
    assert max_force is None or 0.995 * max_force < metrics["arm.peak_pto"] <= max_force


def test_the_four_vertices_give_what_cvxpy_finds(run):
    # So small a box leaves the problem concave at every harmonic, as CVXPY needs.
    weight = "{ numerator = [0.15, 0, 0, 0], denominator = [1, 16, 164, 800, 2500] }"
    changes = ["controller.kind=moment-robust", "controller.cover=vertices"]
    changes += ["family.kind=additive", f"family.weight={weight}"]
    done = run(SCENARIO, *(f"--set={change}" for change in changes))
    sea = PeriodicSea.of("wavestar", done.out / "trace.csv", 20.0, HARMONICS)
    s = 1j * sea.omega
    radius = abs(0.15 * s**3 / (s * s + 8 * s + 50) ** 2)
    plants = [sea.admittance + corner * radius for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j)]
    assert all(plant.real.min() > 0 for plant in plants)
    best = solved(sea.problem(600, 0.06, plants=plants))
    assert done.summary["metrics"]["planned_power"] == pytest.approx(best, rel=0.005)
    assert best < 0.98 * run(SCENARIO).summary["metrics"]["planned_power"]


def test_the_disc_gives_what_a_general_optimiser_finds_for_the_formula_itself(run):
    scenario = """
        device = "wavestar"
        duration = 20.0
        sea = { kind = "sines", waves = [{ height = 0.05, period = 1 }, { height = 0.04, period = 2 }] }
        controller = { kind = "moment-robust", period = 0.005, harmonics = 2, max_position = 0.08 }
        family = { kind = "multiplicative", weight = 0.3 }
    """
    done = run(scenario)
    sea = PeriodicSea.of("wavestar", done.out / "trace.csv", 2.0, 2)
    radius, to_position = 0.3 * abs(sea.admittance), sea.over_time(sea.admittance / (1j * sea.omega), 400)
    assert (sea.admittance.real > radius).tolist() == [False, True]

    def loss(pto):
        own = pto[:2] + 1j * pto[2:]
        product = own.conj() * (sea.force + own)
        return 0.5 * np.sum((product * sea.admittance).real + radius * abs(product))

    def room(pto):
        net = sea.force + pto[:2] + 1j * pto[2:]
        return 0.08 - np.sum(radius * abs(net) / sea.omega) - abs(to_position @ np.r_[net.real, net.imag])

    starts = np.random.default_rng(0).normal(0, 3, (6, 4))
    found = [
        minimize(loss, start, method="SLSQP", constraints={"type": "ineq", "fun": room}) for start in starts
    ]
    best = min((own for own in found if own.success), key=lambda own: own.fun)
    assert room(best.x).min() < 1e-6
    assert done.summary["metrics"]["planned_power"] == pytest.approx(-best.fun, rel=0.005)


@pytest.mark.parametrize("omega", [[0.0], [3.0, 5.0]])
def test_moved_poles_give_the_observer_of_ackermanns_formula(run, omega):
    speed = 12.0
    trace = run(f"""
        device = "wavestar-fourth-order"
        duration = 12.0
        sea = {{ kind = "jonswap", hs = 0.06, tp = 1.6 }}
        [estimator]
        kind = "harmonic-oscillator"
        omega = {omega}
        pole_speed = {speed}
        radiation_poles = "moved"
    """).trace
    model = LinearModel.of("wavestar-fourth-order")
    size = 4 + (1 if omega == [0.0] else 2 * len(omega))
    a, force = np.zeros((size, size)), np.zeros((1, size))
    force[0, 4::2] = 1
    a[:4] = model.b @ force
    a[:4, :4] = model.a
    for first, own in zip(range(4, size - 1, 2), omega, strict=False):
        a[first, first + 1], a[first + 1, first] = own, -own
    position = np.eye(1, size)
    observability = np.vstack([position @ np.linalg.matrix_power(a, power) for power in range(size)])
    gain = np.linalg.matrix_power(a + speed * np.eye(size), size) @ np.linalg.inv(observability)[:, -1:]
    _, expected, _ = lsim((a - gain @ position, gain, force, 0), trace["arm.position"], trace["time"])
    assert abs(trace["arm.excitation_estimate"] - expected).max() < 2e-3 * abs(expected).max()


def test_a_python_estimator_is_scored_with_its_lag(run, root, tmp_path):
    (tmp_path / "late.py").write_text(f"""
import sys
sys.path.insert(0, {str(root / "bridge" / "clients" / "python")!r})
from wavetank_client import Tank

past = [0.0] * 3
with Tank() as tank:
    for sample in tank:
        past.append(0.9 * sample.sensors[0])
        tank.send([0.0, past.pop(0)])
""")
    scenario = """
        device = "point-absorber"
        duration = 15.0
        sea = { kind = "regular", height = 0.02, period = 1.0 }
        controller = { period = 0.01 }
        estimator = { kind = "outside" }
        bridge = { sensors = ["heave.excitation"] }
        score = { from = 5.0 }
    """
    metrics = run(scenario, "--", sys.executable, "late.py").summary["metrics"]
    assert metrics["heave.estimate_lag"] == pytest.approx(0.03, rel=1e-3)
    assert metrics["heave.estimate_gain"] == pytest.approx(0.9, rel=1e-3)
    assert metrics["heave.estimate_nrmse"] == pytest.approx(abs(0.9 * np.exp(-0.06j * np.pi) - 1), rel=1e-6)

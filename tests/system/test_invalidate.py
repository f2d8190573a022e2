"""`wavetank invalidate` against SciPy and CVXPY."""

import json
import subprocess

import cvxpy as cp
import numpy as np
import pytest
from invalidation_problem import RATE, WEIGHT, Problem, sampled, toeplitz
from scipy import signal, stats


@pytest.fixture
def invalidate(wavetank, tmp_path):
    """`invalidate(force, velocity, window)` gives the JSON for the Wavestar and the usual weight."""

    def invalidate(force, velocity, window, *more, rate=RATE):
        table = np.c_[np.arange(len(force)) / rate, force, velocity]
        np.savetxt(tmp_path / "record.csv", table, delimiter=",", header="time,force,velocity", comments="")
        line = "invalidate record.csv --device wavestar --input force --output velocity --weight 1,1/1,5"
        command = [wavetank, *line.split(), "--rate", "10", "--window", str(window), "--json", *more]
        return json.loads(subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout)

    return invalidate


def made(samples, seed, hold, gain=0.6, noise=0.003):
    """Force and velocity from a known Delta, noise and initial state, and their own objective."""
    random, problem = np.random.default_rng(seed), Problem.of("wavestar", samples, hold)
    time = np.arange(samples) / RATE
    force = sum(np.cos(omega * time + random.uniform(0, 7)) for omega in random.uniform(2, 9, 12))
    delta = toeplitz(random.normal(size=samples) * 0.7 ** np.arange(samples))
    delta *= gain / np.linalg.norm(delta, 2)
    disturbance = noise * random.normal(size=samples)
    error = delta @ problem.weight @ problem.model @ force + disturbance
    velocity = problem.model @ force + problem.free @ random.normal(0, 0.05, problem.free.shape[1]) + error
    return force, velocity, 0.1 * gain + np.linalg.norm(disturbance) + abs(error[0])


@pytest.mark.parametrize("hold", ["first", "zero"])
def test_a_known_delta_and_noise_never_score_above_their_own_objective(invalidate, hold):
    for seed, (gain, noise) in enumerate([(0, 0), (0.3, 0), (0, 0.01), (0.6, 0.003), (2, 0.001), (1, 0.1)]):
        force, velocity, own = made(100, seed, hold, gain, noise)
        [window] = invalidate(force, velocity, 10, "--hold", hold)["windows"]
        assert window["objective"] <= own * (1 + 1e-6) + 1e-8
        assert window["gap"] <= 1e-4 * window["objective"] + 1e-8


def test_the_first_order_hold_agrees_with_cvxpy(invalidate):
    force, velocity, _ = made(24, 0, "first")
    [window] = invalidate(force, velocity, 2.4)["windows"]
    expected = Problem.of("wavestar", 24, "first").for_cvxpy(force, velocity).solve(solver="CLARABEL")
    assert window["delta"] > 0.1
    assert window["objective"] == pytest.approx(expected, rel=1e-4)


def test_two_forces_agree_with_cvxpy(wavetank, tmp_path):
    samples, random = 16, np.random.default_rng(0)
    stiffness = np.array([[30.0, -8.0], [-8.0, 20.0]])
    (tmp_path / "pair.toml").write_text(
        f'name = "pair"\nmass = 1\ndamping = 2\nstiffness = {stiffness.tolist()}\n'
        + "".join(
            f'[[coordinate]]\nname = "{n}"\nmotion = "translation"\nbound = 1\npto = true\n' for n in "ab"
        )
    )
    a, unit = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness, -2 * np.eye(2)]]), np.eye(4)
    parts = [sampled((a, unit[:, [n]], unit[[2]], np.zeros((1, 1))), samples, "first") for n in (2, 3)]
    forces, weight = (
        10 * random.normal(size=(2, samples)),
        sampled(signal.tf2ss(*WEIGHT), samples, "first")[0],
    )
    responses = [model @ force for (model, _), force in zip(parts, forces, strict=True)]
    velocity = 1.4 * responses[0] + 0.5 * responses[1] + 0.05 * random.normal(size=samples)

    delta, impulses = cp.Variable(), [cp.Variable(samples) for _ in responses]
    error = velocity - sum(responses) - parts[0][1] @ cp.Variable(4)
    noise = error - sum(toeplitz(weight @ drive) @ h for drive, h in zip(responses, impulses, strict=True))
    norms = [cp.sigma_max(sum(h[k] * np.eye(samples, k=-k) for k in range(samples))) for h in impulses]
    problem = cp.Problem(
        cp.Minimize(0.1 * delta + cp.norm(noise) + cp.abs(error[0])), [n <= delta for n in norms]
    )

    table = np.c_[np.arange(samples) / RATE, forces.T, velocity]
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header="time,a.f,b.f,a.v", comments="")
    line = "invalidate log.csv --device pair.toml --input a.f,b.f --output a.v --weight 1,1/1,5 --rate 10"
    command = [wavetank, *line.split(), "--window", "1.6", "--json"]
    [window] = json.loads(subprocess.check_output(command, cwd=tmp_path))["windows"]
    assert window["delta"] > 0.1
    assert window["objective"] == pytest.approx(problem.solve(solver="CLARABEL"), rel=1e-4)


def test_the_log_logistic_fit_is_scipys(invalidate):
    force, velocity, _ = made(150, 1, "first")
    found = invalidate(force, velocity, 3, "--stride", "0.2")
    values = [window["d_max"] for window in found["windows"]]
    shape, _, median = stats.fisk.fit(values, floc=0)
    fit = found["trials"][0]["d_max"]["log_logistic"]
    assert (fit["median"], fit["shape"]) == pytest.approx((median, shape), rel=2e-3)
    assert found["trials"][0]["d_max"]["percentiles"]["90"] == np.percentile(
        values, 90, method="inverted_cdf"
    )


def test_hum_does_not_alias_and_no_window_spans_a_dropout(invalidate, run):
    trace = run("free-body", "--set", "duration=60").trace
    force, velocity = trace["arm.excitation"], trace["arm.velocity"].copy()
    velocity[3000:3100] = np.nan
    clean, humming = (
        invalidate(
            force, velocity + hum * np.sin(2 * np.pi * 9.3 * trace["time"]), 5, "--stride", "3", rate=100
        )
        for hum in (0, 0.1)
    )
    for quiet, loud in zip(clean["windows"], humming["windows"], strict=True):
        assert loud["objective"] == pytest.approx(quiet["objective"], abs=1e-3)
        assert not 25 < loud["start"] < 31
    assert "left out a dropout of 1.000 s at 30.00 s" in clean["records"][0]["mended"][-1]

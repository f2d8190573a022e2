"""The shipped study's stability verdicts and statistics, against calculations that share no code with it."""

import csv
import json
import subprocess
import tomllib

import numpy as np
import pytest
from linear_model import LinearModel
from scipy.signal import cont2discrete
from scipy.stats import binomtest

PERIOD = 0.001
BOUNDS = {"SS1": 0.47, "SS2": 0.83, "SS3": 0.54, "SS4": 0.83}
S = 1j * np.logspace(-3, 3.3, 12_000)


def response(a, b, c, s):
    poles, modes = np.linalg.eig(a)
    return ((c @ modes).ravel() * np.linalg.solve(modes, b).ravel() / (s[:, None] - poles)).sum(axis=1)


@pytest.fixture(scope="module")
def study(wavetank, tmp_path_factory):
    """The summary, and each case's row with its W Delta. Stability does not depend on the duration."""
    out = tmp_path_factory.mktemp("study")
    scenario = ["invalidation-study", "--set", "duration=10"]
    subprocess.run([wavetank, "campaign", *scenario, "--out", out], check=True, capture_output=True)
    with open(out / "cases.csv") as file:
        rows = list(csv.DictReader(file))
    # SS4 has the plants of SS2, as the tests confirm.
    for row, twin in zip(rows, rows[:180] + rows[60:120], strict=True):
        if twin is not row:
            row["filter"] = twin["filter"]
            continue
        text = subprocess.check_output([wavetank, "plant", *scenario, "--case", row["case"]], text=True)
        (own,) = tomllib.loads(text)["perturbation"]
        a = np.array(own["a"])
        row["filter"] = a, np.reshape(own["b"], (-1, 1)), np.reshape(own["c"], (1, -1)), np.ravel(own["d"])[0]
    return json.loads((out / "summary.json").read_text()), rows


@pytest.fixture(scope="module")
def nominal():
    """The model from force to position, and the gains that match it at 4 rad/s."""
    model = LinearModel.of("wavestar")
    position = np.eye(1, len(model.a))
    impedance = 1 / (4j * response(model.a, model.b, position, np.array([4j]))[0])
    return model, response(model.a, model.b, position, S), impedance.real, 4 * impedance.imag


def test_nyquists_criterion_gives_every_verdict(study, nominal):
    _, to_position, damping, stiffness = nominal
    hold = -np.expm1(-S * PERIOD) / (S * PERIOD)
    for row in study[1]:
        *system, direct = row["filter"]
        weighted = response(*system, S) + direct
        assert abs(weighted * (S + 5) / (S + 1)).max() <= BOUNDS[row["sea"]] * (1 + 1e-6)
        distance = 1 + to_position * (1 + weighted) * (damping * S + stiffness) * hold
        phase = np.unwrap(np.angle(distance))
        half_turns = round((phase[0] - phase[-1]) / np.pi)
        assert row["outcome"] == ("unstable" if half_turns else "completed"), row["case"]
        if (S * to_position * (1 + weighted)).real.min() < -1e-6:
            assert row["passive"] == "0"
    assert len(study[1]) == 240 and {row["outcome"] for row in study[1]} == {"completed", "unstable"}


def test_scipy_gives_every_growth_rate(study, nominal):
    model, _, damping, stiffness = nominal
    for row in study[1]:
        a, b, c, d = row["filter"]
        joined = np.block([[model.a, model.b @ c], [np.zeros((len(a), len(model.a))), a]])
        law = np.zeros((1, len(joined)))
        law[0, :2] = -stiffness, -damping
        transition, held, *_ = cont2discrete((joined, np.vstack([model.b * (1 + d), b]), law, 0), PERIOD)
        rate = np.log(abs(np.linalg.eigvals(transition + held @ law)).max()) / PERIOD
        assert float(row["growth_rate"]) == pytest.approx(rate, abs=1e-7)


def test_the_statistics_are_scipys(study):
    summary, rows = study
    for group in summary["groups"]:
        own = [row for row in rows if row["sea"] == group["levels"]["sea"]]
        power = [float(row["mean_power"]) for row in own if row["outcome"] == "completed"]
        interval = binomtest(60 - len(power), 60).proportion_ci()
        assert group["probability"]["unstable"]["interval"] == pytest.approx(list(interval), abs=1e-9)
        quantiles = [group["metrics"]["mean_power"][name] for name in ("min", "p5", "median", "p75", "max")]
        assert quantiles == pytest.approx(np.percentile(power, [0, 5, 50, 75, 100]))

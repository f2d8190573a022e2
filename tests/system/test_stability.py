"""The ring-down test of an outside controller, against the eigenvalues of the same loops."""

import csv
import json
import subprocess
from collections import Counter

import pytest

UNMODELLED = (
    "{{ kind = 'multiplicative', bound = {}, weight = {{ numerator = [1, 1], denominator = [1, 5] }}, "
    "band = [2.5, 22.5] }}"
)
# Each family is wide enough to hold plants on both sides of the limit of stability.
FAMILIES = [
    ("wavestar", "ideal", (3.0, -60.0), UNMODELLED.format(0.9), 350),
    ("wavestar", "lab", (3.0, -60.0), UNMODELLED.format(0.9), 150),
    ("point-absorber", "ideal", (10.0, -300.0), UNMODELLED.format(1.0), 250),
    ("point-absorber", "lab", (20.0, -660.0), "{ kind = 'parametric', spread = { stiffness = 0.1 } }", 100),
    ("hinge-barge", "ideal", (4.0, -20.0), UNMODELLED.format(2.0), 50),
    ("hinge-barge-identified", "ideal", (10.0, 20.0), UNMODELLED.format(2.0), 100),
]


def campaign(wavetank, folder, *arguments):
    command = [wavetank, "campaign", "scenario.toml", "--out", "out", "--force", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode in (0, 1), done.stderr
    with open(folder / "out" / "cases.csv") as file:
        return list(csv.DictReader(file))


def swings_on_in_calm_water(wavetank, folder, case):
    """Whether an ordinary run still hits its end stops three minutes after it was shaken."""
    chirp = "forcing={ kind = 'chirp', amplitude = 4, omega_min = 1, omega_max = 6, to = 10 }"
    changes = ["sea={ kind = 'still' }", "duration=200", "score.from=190", chirp]
    command = [wavetank, "run", "scenario.toml", "--case", case, "--json"]
    command += [f"--set={change}" for change in changes]
    summary = json.loads(subprocess.run(command, cwd=folder, capture_output=True, timeout=60).stdout)
    hits = sum(value for name, value in summary["metrics"].items() if name.endswith("end_stop_hits"))
    return hits > 0 and summary["outcome"] == "unstable"


@pytest.mark.parametrize(("device", "rig", "gains", "family", "plants"), FAMILIES)
def test_no_growth_is_missed_and_no_decay_is_accused(
    wavetank, root, tmp_path, device, rig, gains, family, plants
):
    sea = "{ kind = 'still' }" if "identified" in device else "{ kind = 'jonswap', hs = 0.04, tp = 1.4 }"
    (tmp_path / "scenario.toml").write_text(f"""
        device = "{device}"
        rig = "{rig}"
        duration = 30
        sea = {sea}
        controller = {{ kind = "pi", period = 0.01, damping = {gains[0]}, stiffness = {gains[1]} }}
        family = {family}
        campaign = {{ plants = {plants}, require.unstable.max = 0 }}
    """)
    source = root / "bridge/clients/plugin/pi.c"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", tmp_path / "pi.so"], check=True)
    known = campaign(wavetank, tmp_path)
    tested = campaign(wavetank, tmp_path, "--plugin", "pi.so", "--plugin-options", "{} {}".format(*gains))
    growing, decaying, between = [], [], []
    for exact, row in zip(known, tested, strict=True):
        rate = float(exact["growth_rate"])
        band = growing if rate > 0.02 else decaying if rate < -0.05 else between
        band.append((row["case"], rate, exact["stability"], row["stability"]))
    print(device, rig, len(growing), len(decaying), Counter(case[2:] for case in between))
    assert growing and decaying + between
    assert [case for case in growing if case[2:] != ("unstable", "unstable")] == []
    for case, _, *verdicts in decaying:
        assert verdicts == ["stable", "stable"] or swings_on_in_calm_water(wavetank, tmp_path, case), case

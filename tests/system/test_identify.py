"""The hinge-barge paper's experiment, logged as badly as a lab might, and identified again."""

import json
import subprocess

import numpy as np
import pytest
from scipy import io

LEVER = 0.071
NEWTONS = [37, 53, 85, 102, 134]
HELD_OUT = 69
HINGES = ["fore", "aft"]
AROUND_RESONANCE = np.linspace(3, 6, 13)
COLUMNS = (
    "--input fore_torque,aft_torque --output fore_angle,aft_angle --output-is position --trigger trigger"
)


@pytest.fixture(scope="module")
def command(wavetank, tmp_path_factory):
    """Runs `wavetank LINE --json` in the folder of the records."""

    def command(line):
        arguments = [wavetank, *line.split(), "--json"]
        return json.loads(
            subprocess.run(arguments, cwd=command.folder, check=True, stdout=subprocess.PIPE).stdout
        )

    command.folder = tmp_path_factory.mktemp("barge")
    return command


def logged(trace, columns, rate, random):
    """Time, a trigger, and columns with a lead-in, offsets, noise and jitter, on a clock of their own."""
    time = np.arange(-random.uniform(3, 6), 120, 1 / rate)
    time += random.uniform(-0.2, 0.2, len(time)) / rate
    table = [time - time[0], np.clip(0.5 + time / 0.1, 0, 1)]
    for name, noise in columns.items():
        # A trace holds each force over the period that follows.
        values = np.interp(time, trace["time"] + 0.005 * name.endswith("pto"), trace[name], left=0)
        table.append(values + noise * (random.normal(size=len(time)) + random.uniform(-20, 20)))
    return np.array(table)


@pytest.fixture(scope="module")
def records(command):
    """For each amplitude and motor: torques at 100 Hz in a MAT file, and degrees at 40 Hz in a CSV file."""
    random, names = np.random.default_rng(0), {}
    for hinge in HINGES:
        command(
            f"run hinge-barge-identified --set forcing.pto={hinge} --set forcing.amplitude=1 --out {hinge}"
        )
        unit = np.genfromtxt(command.folder / hinge / "trace.csv", delimiter=",", names=True, deletechars="")
        for newtons in [*NEWTONS, HELD_OUT]:
            # The device is linear, so one run serves every amplitude.
            trace = {
                name: unit[name] * (1 if name == "time" else newtons * LEVER) for name in unit.dtype.names
            }
            name = f"{hinge}-{newtons}"
            forces = logged(trace, {"fore.pto": 2 * LEVER, "aft.pto": 2 * LEVER}, 100, random)
            for start in random.integers(1000, 11000, 2):
                forces[2:, start : start + 100] = 0
            fields = dict(zip(["time", "trigger", "fore_torque", "aft_torque"], forces, strict=True))
            io.savemat(command.folder / f"{name}.mat", {"log": fields})
            angles = logged(
                trace, {"fore.position": np.radians(1), "aft.position": np.radians(1)}, 40, random
            )
            angles[2:] = np.degrees(angles[2:])
            start = random.integers(400, 4400)
            angles = np.delete(angles, np.s_[start : start + 40], axis=1)
            header = "time [s],trigger,fore_angle [deg],aft_angle [deg]"
            np.savetxt(command.folder / f"{name}.csv", angles.T, "%.4f", ",", header=header, comments="")
            names.setdefault(newtons, []).append(f"{name}.mat+{name}.csv")
    return " ".join(name for newtons in NEWTONS for name in names[newtons]), " ".join(names[HELD_OUT])


@pytest.fixture(scope="module")
def found(command, records):
    return command(
        f"identify {records[0]} {COLUMNS} --order 4 --compare --out found.toml --validate {records[1]}"
    )


def admittance(command, device, omegas=AROUND_RESONANCE):
    return np.array(command(f"response {device} --omega {','.join(map(str, omegas))}")["admittance"]) @ [
        1,
        1j,
    ]


def test_every_entry_is_within_five_percent_around_resonance(command, found):
    error = abs(admittance(command, "found.toml") / admittance(command, "hinge-barge-identified") - 1)
    assert error.max() < 0.05


def test_the_strategies_compare_as_in_the_papers_table(command, found):
    s = 1j * AROUND_RESONANCE
    truth = admittance(command, "hinge-barge-identified").transpose(1, 2, 0)
    fits = {model["name"]: np.array(model["fit"]) for model in found["models"]}
    for model in found["models"]:
        rows = model["transfer_functions"]
        own = [
            [s * np.polyval(e["numerator"], s) / np.polyval(e["denominator"], s) for e in row] for row in rows
        ]
        assert all(np.roots(entry["denominator"]).real.max() < 0 for row in rows for entry in row)
        fit = fits[model["name"]].reshape(6, 4).mean(axis=1)
        print(model["name"], fit.round(1), f"{abs(own / truth - 1).max():.2%}")
        assert (np.diff(fit[:5]) > 0).all(), "larger amplitudes stand clearer of the noise"
    assert fits["merged"].mean() >= max(fits["combined"].mean(), fits["averaged"].mean()) - 0.05
    assert [record["held_out"] for record in found["records"]] == [False] * 10 + [True] * 2
    assert fits["merged"][10:].min() > 84


def test_what_was_mended_is_said(found):
    notes = "\n".join(note for record in found["records"] for note in record["mended"])
    for part in [
        "trigger",
        "from deg",
        "unevenly",
        "offset",
        "lead-in",
        "filled 2 dropouts",
        "to the highest",
    ]:
        assert part in notes
    assert [record["driven"] for record in found["records"][:2]] == [["fore_torque"], ["aft_torque"]]


def test_the_weight_covers_the_bound_and_a_campaign_takes_the_result(command, found):
    bound = found["bound"]
    s, weight = 1j * np.array(bound["omega"]), bound["weight"]
    assert (
        abs(np.polyval(weight["numerator"], s) / np.polyval(weight["denominator"], s)) >= bound["size"]
    ).all()
    campaign = command("campaign hinge-barge-identified --set device=found.toml --set campaign.plants=4")
    assert campaign["outcomes"] == {"completed": 4}


def test_passivity_is_given_on_request(command, records, found):
    passive = command(f"identify {records[0]} {COLUMNS} --order 4 --passive --out passive.toml")
    everywhere = np.geomspace(0.01, 1000, 300)
    lowest = {}
    for device in ["found.toml", "passive.toml"]:
        matrices = admittance(command, device, everywhere)
        lowest[device] = np.linalg.eigvalsh(matrices + matrices.conj().transpose(0, 2, 1)).min()
    assert lowest["found.toml"] < -1e-3 and lowest["passive.toml"] > -1e-9
    assert passive["models"][0]["passive"] and not found["models"][0]["passive"]
    print("passive", np.mean(passive["models"][0]["fit"]).round(1))
    assert np.mean(passive["models"][0]["fit"]) > 60

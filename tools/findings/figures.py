"""Draws the figures of docs/findings.md and prints their numbers: figures.py PATH_OF_WAVETANK [FINDING...]"""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
FIGURES, SCENARIOS = ROOT / "docs" / "figures", ROOT / "scenarios" / "runs"

Real = NDArray[np.float64]
T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    """A scenario, and the rows of its campaign."""

    wavetank: str
    scenario: str
    rows: list[dict[str, str]]

    def levels(self, axis: str) -> list[str]:
        return list(dict.fromkeys(row[axis] for row in self.rows))

    def values(self, column: str, where: dict[str, str]) -> Real:
        """Of the cases that completed."""
        chosen = (row for row in self.rows if (where | {"outcome": "completed"}).items() <= row.items())
        return np.array([float(row[column]) for row in chosen])

    def trace(self, where: dict[str, str]) -> dict[str, Real]:
        """Of the first case that matches."""
        case = next(row["case"] for row in self.rows if where.items() <= row.items())
        return table(self.wavetank, "trace.csv", ["run", self.scenario, "--case", case], columns)


def columns(file: Path) -> dict[str, Real]:
    names = file.read_text().partition("\n")[0].split(",")
    return dict(zip(names, np.loadtxt(file, delimiter=",", skiprows=1).T, strict=True))


def table(wavetank: str, file: str, arguments: list[str], read: Callable[[Path], T]) -> T:
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([wavetank, *arguments, "--out", out], check=True, capture_output=True)
        return read(Path(out, file))


def robust_control(finding: Finding) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 2.6))
    for name in finding.levels("controller"):
        power, peak, planned = (
            finding.values(column, {"controller": name})
            for column in ("mean_power", "arm.peak_position", "planned_power")
        )
        left.hist(power, np.arange(-0.15, 0.65, 0.02).tolist(), histtype="step", label=name)
        right.hist(np.degrees(peak), np.arange(0, 11, 0.25).tolist(), histtype="step")
        print(f"{name}: planned {planned[0]:.3f} W, mean {power.mean():.3f}")
        print(f"  {power.min():.3f} to {power.max():.3f} W, {sum(power < 0)} drain")
        print(f"  {sum(peak > 0.0873)} break the limit, peak {np.degrees(peak.max()):.1f}")
    left.axvline(0, color="grey", linestyle=":")
    right.axvline(5, color="grey", linestyle=":")
    left.set(xlabel="mean power, W", ylabel="plants")
    right.set(xlabel="peak angle, degrees")
    left.legend()
    return figure


def lite_con(finding: Finding) -> Figure:
    figure, row = plt.subplots(1, 4, figsize=(8, 2.6))
    names = finding.levels("controller")
    for axes, sea in zip(row, finding.levels("sea"), strict=True):
        powers = [finding.values("mean_power", {"controller": name, "sea": sea}) for name in names]
        axes.boxplot(powers, tick_labels=names, widths=0.6, showfliers=False, showmeans=True)
        axes.axhline(0, color="grey", linestyle=":")
        axes.set(title=sea)
        for name, power in zip(names, powers, strict=True):
            low, median, high = np.percentile(power, [25, 50, 75])
            print(
                f"{sea} {name}: {len(power)} stable, {sum(power < 0)} drain, median {median:.2f} W,", end=" "
            )
            print(f"box {high - low:.2f}, mean {power.mean():.2f}, most {power.max():.1f}")
    row[0].set(ylabel="mean power, W")
    return figure


def observers_over_time(finding: Finding) -> Figure:
    names, speeds = finding.levels("controller"), finding.levels("estimator.pole_speed")
    figure, row = plt.subplots(1, len(names), figsize=(8, 2.4), sharey=True)
    for axes, name in zip(row, names, strict=True):
        print(name, finding.values("arm.estimate_nrmse", {"controller": name}).round(5))
        for speed in speeds:
            trace = finding.trace({"controller": name, "estimator.pole_speed": speed})
            axes.plot(
                trace["time"][-300::2], trace["arm.excitation_estimate"][-300::2], label=f"-{speed}", lw=1
            )
        axes.plot(trace["time"][-300::2], trace["arm.excitation"][-300::2], "k:", label="true")
        axes.set(title=name, xlabel="time, s")
    row[0].set(ylabel="wave torque, N m")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside right center", title="poles")
    return figure


def sweep(lines: str, across: str, metric: str, x_label: str, y_label: str) -> Callable[[Finding], Figure]:
    """A line for each level of the axis `lines`, on a logarithmic scale."""

    def draw(finding: Finding) -> Figure:
        figure, axes = plt.subplots(figsize=(6, 2.6))
        print(finding.levels(across))
        for name in finding.levels(lines):
            values = finding.values(metric, {lines: name})
            axes.semilogy([float(level) for level in finding.levels(across)], values, ".-", label=name)
            print(name, [float(f"{value:.3g}") for value in values])
        axes.set(xlabel=x_label, ylabel=y_label, ylim=(None, min(axes.get_ylim()[1], 1e3)))
        figure.legend(loc="outside right center")
        return figure

    return draw


def estimates_over_time(
    lines: str, panels: str | None, truth: str, stem: str, unit: str
) -> Callable[[Finding], Figure]:
    """A panel for each level of the axis `panels`, with each estimate of the signal `truth`."""

    def draw(finding: Finding) -> Figure:
        places = [{panels: level} for level in finding.levels(panels)] if panels else [{}]
        figure, row = plt.subplots(1, len(places), figsize=(8, 2.4), squeeze=False)
        for axes, place in zip(row[0], places, strict=True):
            for name in finding.levels(lines):
                where = place | {lines: name}
                trace = finding.trace(where)
                axes.plot(trace["time"][-400::2], trace[f"{truth}_estimate"][-400::2], label=name, lw=0.8)
                print(
                    where, [finding.values(f"{stem}_{own}", where).round(4).item() for own in ("fit", "lag")]
                )
            axes.plot(trace["time"][-400::2], trace[truth][-400::2], "k:", label="true")
            axes.set(title="".join(place.values()), xlabel="time, s")
        row[0, 0].set(ylabel=unit)
        figure.legend(*row[0, 0].get_legend_handles_labels(), loc="outside right center")
        return figure

    return draw


def wecccomp(finding: Finding) -> Figure:
    figure, axes = plt.subplots(figsize=(8, 2.6))
    names, seas = finding.levels("controller"), finding.levels("sea")
    scores = np.array([finding.values("wecccomp_score", {"controller": name}) for name in names])
    for index, (name, own) in enumerate(zip(names, scores, strict=True)):
        shift = (index - (len(names) - 1) / 2) / (len(names) + 1)
        axes.bar(np.arange(len(seas)) + shift, own / scores.max(axis=0), 1 / (len(names) + 1), label=name)
        print(f"| {name} | " + " | ".join(f"{score:.4f}" for score in [*own, own.mean()]) + " |")
    axes.set(xticks=range(len(seas)), xticklabels=seas, ylabel="score over the sea's best")
    figure.legend(loc="outside right center")
    return figure


KIND, NRMSE = "estimator.kind", "heave.estimate_nrmse"
DRAWINGS: dict[str, Callable[[Finding], Figure]] = {
    "robust-control": robust_control,
    "lite-con": lite_con,
    "observers-regular": observers_over_time,
    "observers-distorted": observers_over_time,
    "observers-irregular": sweep(
        "controller", "estimator.pole_speed", "arm.estimate_nrmse", "pole speed, rad/s", "NRMSE"
    ),
    "estimators-regular": sweep(KIND, "sea.period", NRMSE, "wave period, s", "NRMSE"),
    "estimators-irregular": estimates_over_time(
        KIND, "sea", "heave.excitation", "heave.estimate", "wave force, N"
    ),
    "velocity": estimates_over_time(
        "estimator.velocity", None, "heave.velocity", "heave.velocity_estimate", "velocity, m/s"
    ),
    "friction": sweep(KIND, "rig.friction.heave", NRMSE, "friction, N", "NRMSE"),
    "wecccomp": wecccomp,
}


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(DRAWINGS):
        sys.exit(f"{__doc__}\nThe findings are {', '.join(DRAWINGS)}.")
    plt.rc("font", size=9)
    plt.rc("axes.spines", top=False, right=False)
    plt.rc("legend", frameon=False)
    plt.rc("figure.constrained_layout", use=True)
    # Text stays text and ids are fixed, so that the files are small and change only with the results.
    plt.rc("svg", fonttype="none", hashsalt="wavetank")
    FIGURES.mkdir(exist_ok=True)
    for short in sys.argv[2:] or DRAWINGS:
        wavetank, name = sys.argv[1], f"finding-{short}"
        scenario = str(SCENARIOS / f"{name}.toml")
        print(f"{name}:", flush=True)
        rows = table(
            wavetank, "cases.csv", ["campaign", scenario], lambda file: list(csv.DictReader(file.open()))
        )
        figure = DRAWINGS[short](Finding(wavetank, scenario, rows))
        figure.savefig(FIGURES / f"{name}.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()

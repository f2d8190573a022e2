"""Draws the figures of docs/validation.md: figures.py PATH_OF_WAVETANK"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

FIGURES = Path(__file__).resolve().parents[2] / "docs" / "figures"

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def response(wavetank: str, device: str, omega: Real) -> tuple[Complex, Complex]:
    """The admittance and the excitation."""
    command = [wavetank, "response", device, "--json", "--omega", ",".join(map(str, omega))]
    result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    admittance, excitation = (np.array(result[key]) @ [1, 1j] for key in ("admittance", "excitation"))
    return admittance, excitation


def point_absorber(wavetank: str) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 2.5), sharey=True)
    pi = ["kind=pi", "damping=6", "stiffness=-200", "period=0.02"]
    for axes, title, controller, scipy in [
        (left, "Free decay", [], [11.68119, -16.52397, 15.64139, 1.765854]),
        (right, "Under a PI sampled at 50 Hz", pi, [-10.01367, -13.34544, -8.524201, 2.121206]),
    ]:
        changes = ["--set=duration=10.5", *(f"--set=controller.{change}" for change in controller)]
        with tempfile.TemporaryDirectory() as out:
            subprocess.run(
                [wavetank, "run", "free-decay", "--out", out, *changes], check=True, capture_output=True
            )
            trace = np.genfromtxt(Path(out, "trace.csv"), delimiter=",", names=True, deletechars="")
        axes.plot(trace["time"], 1000 * trace["heave.position"], label="wavetank")
        axes.plot([1, 2, 5, 10], scipy, "o", label="SciPy")
        axes.set(title=title, xlabel="time, s")
    left.set(ylabel="heave, mm")
    right.legend(ncols=2)
    return figure


def wavestar(wavetank: str) -> Figure:
    omega = np.linspace(1, 11, 101)
    admittance, excitation = response(wavetank, "wavestar", omega)
    radiation = 1 / admittance[:, 0, 0] - (1.8 + 1j * (1.04 * omega - 92.33 / omega))
    panels = [
        ("Added inertia, kg m²", radiation.imag / omega, [0.873, 0.817, 0.782, 0.678, 0.578, 0.467]),
        ("Damping, N m s/rad", radiation.real, [0.422, 0.819, 1.205, 2.157, 2.779, 3.109]),
        ("Excitation, N m/m", abs(excitation[:, 0]), [210.2, 189.6, 171.4, 142.6, 132.9, 116.3]),
        ("Its phase, degrees", np.degrees(np.angle(excitation[:, 0])), [3.0, 8.1, 13.2, 32.1, 48.7, 67.4]),
    ]
    figure, row = plt.subplots(1, 4, figsize=(8, 2.5))
    for axes, (title, ours, wamit) in zip(row, panels, strict=True):
        axes.plot(omega, ours, label="wavetank")
        axes.plot([2.0, 3.4, 4.4, 6.4, 8.0, 10.0], wamit, "o", label="WAMIT")
        axes.set(title=title, xlabel="frequency, rad/s", ylim=(0, None))
    row[0].legend(loc="lower left")
    return figure


def barge(wavetank: str) -> Figure:
    omega = np.linspace(2, 8, 121)
    figure, row = plt.subplots(1, 2, figsize=(8, 2.5), sharey=True)
    for device, label in [("hinge-barge", "hinge-barge"), ("hinge-barge-identified", "the paper's model")]:
        hinges = response(wavetank, device, omega)[0][:, -2:, -2:]
        for index, (axes, title) in enumerate(zip(row, ["Fore hinge", "Aft hinge"], strict=True)):
            axes.plot(omega, abs(hinges[:, index, index]) / omega, label=label)
            axes.set(title=title, xlabel="frequency, rad/s")
    row[0].set(ylabel="angle per torque, rad/(N m)", ylim=(0, None))
    row[1].legend()
    return figure


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    plt.rc("font", size=9)
    plt.rc("axes.spines", top=False, right=False)
    plt.rc("legend", frameon=False)
    # Text stays text and ids are fixed, so that the files are small and change only with the physics.
    plt.rc("svg", fonttype="none", hashsalt="wavetank")
    FIGURES.mkdir(exist_ok=True)
    for draw in (point_absorber, wavestar, barge):
        figure = draw(sys.argv[1])
        figure.tight_layout()
        name = draw.__name__.replace("_", "-")
        figure.savefig(FIGURES / f"validation-{name}.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()

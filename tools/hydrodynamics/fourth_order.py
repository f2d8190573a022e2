"""Prints the two-state radiation model of scenarios/devices/wavestar-fourth-order.

It is b s / (s² + a1 s + a0) with an added inertia, fitted to the Wavestar's table from 2 to 12 rad/s.
With positive coefficients that form is stable and passive.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

TABLE = Path(__file__).resolve().parents[2] / "scenarios" / "devices" / "wavestar" / "hydrodynamics.csv"


def main() -> None:
    lines = [line for line in TABLE.read_text().splitlines() if line[0].isdigit()]
    table = np.loadtxt(lines, delimiter=",", usecols=(0, 1, 2))
    omega, added_mass, damping = table[(table[:, 0] >= 2) & (table[:, 0] <= 12)].T
    s = 1j * omega
    impedance = damping + s * added_mass

    def errors(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        inertia, b, a1, a0 = numbers
        error = (inertia * s + b * s / (s * s + a1 * s + a0) - impedance) / abs(impedance)
        return np.concatenate([error.real, error.imag])

    fit = least_squares(errors, [0.5, 30.0, 12.0, 100.0], bounds=(0, np.inf))
    inertia, b, a1, a0 = fit.x
    print(f"# {np.sqrt(2 * np.mean(fit.fun**2)):.1%} rms from the table")
    print(f"added_mass = {inertia:.4g}\na = [[{-a1:.4g}, {-a0:.4g}], [1, 0]]\nb = [1, 0]\nc = [{b:.4g}, 0]")


if __name__ == "__main__":
    main()

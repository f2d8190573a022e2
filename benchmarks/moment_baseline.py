"""Moment-based control (Faedo and Celesti, 2024) as CVXPY's users would write it, without wavetank."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import cvxpy as cp
import numpy as np
from linear_model import LinearModel
from numpy.typing import NDArray

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]


@dataclass(frozen=True)
class PeriodicSea:
    """A device with one coordinate at the harmonics of a sea's period."""

    omega: Real
    admittance: Complex
    force: Complex

    @classmethod
    def of(cls, device: str, trace: Path, period: float, harmonics: int) -> Self:
        """From the wave force over the last period of a run."""
        model = LinearModel.of(device)
        columns = np.genfromtxt(trace, delimiter=",", names=True, deletechars="")
        samples = round(period / columns["time"][1])
        spectrum = np.fft.rfft(columns[f"{model.coordinates[0]}.excitation"][-samples:]) * 2 / samples
        omega = 2 * np.pi / period * np.arange(1.0, harmonics + 1)
        states = np.linalg.solve(1j * omega[:, None, None] * np.eye(len(model.a)) - model.a, model.b[None])
        return cls(omega, states[:, 1, 0].astype(np.complex128), spectrum[1 : harmonics + 1])

    def over_time(self, gain: Complex, points: int) -> Real:
        """From real and then imaginary parts of amplitudes to `gain` times that signal at even instants."""
        turns = gain * np.exp(2j * np.pi * np.outer(np.arange(points), np.arange(1, len(gain) + 1)) / points)
        return np.hstack([turns.real, -turns.imag])

    def problem(
        self,
        points: int,
        max_position: float,
        max_force: float | None = None,
        plants: list[Complex] | None = None,
    ) -> cp.Problem:
        """The most power on the worst of `plants`, with the limits collocated at so many instants."""
        pto = cp.Variable(2 * len(self.omega))
        powers: list[cp.Expression] = []
        limits: list[cp.Constraint] = []
        for plant in plants or [self.admittance]:
            weighted = cp.multiply(np.sqrt(np.tile(plant.real, 2)), pto)
            powers.append(-0.5 * (cp.sum_squares(weighted) + parts(plant * self.force) @ pto))
            position = self.over_time(plant / (1j * self.omega), points) @ (parts(self.force) + pto)
            limits += [position <= max_position, position >= -max_position]
        if max_force is not None:
            force = self.over_time(np.ones_like(self.force), points) @ pto
            limits += [force <= max_force, force >= -max_force]
        return cp.Problem(cp.Maximize(cp.minimum(*powers) if plants else powers[0]), limits)


def parts(amplitudes: Complex) -> Real:
    """The real parts, and then the imaginary ones."""
    return np.concatenate([amplitudes.real, amplitudes.imag])

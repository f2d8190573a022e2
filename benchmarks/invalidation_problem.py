"""One window of model invalidation as CVXPY's users would write it down, without wavetank."""

from dataclasses import dataclass
from typing import Any, Self

import cvxpy
import numpy as np
from linear_model import LinearModel, Matrix
from scipy import linalg, signal

RATE = 10.0
WEIGHT = ([1.0, 1.0], [1.0, 5.0])


def toeplitz(column: Matrix) -> Matrix:
    """The lower-triangular Toeplitz matrix with this first column."""
    return np.asarray(np.tril(linalg.toeplitz(column)), float)


def sampled(system: tuple[Matrix, ...], samples: int, hold: str) -> tuple[Matrix, Matrix]:
    """A system's Toeplitz matrix, and its response to each initial state."""
    a, b, c, d, _ = signal.cont2discrete(system, 1 / RATE, {"first": "foh", "zero": "zoh"}[hold])
    free = np.vstack([c @ np.linalg.matrix_power(a, k) for k in range(samples)])
    return toeplitz(np.r_[d[0], (free @ b)[:-1, 0]]), free


@dataclass(frozen=True)
class Problem:
    """A device of one coordinate, from force to velocity, and the weight."""

    model: Matrix
    free: Matrix
    weight: Matrix

    @classmethod
    def of(cls, device: str, samples: int, hold: str) -> Self:
        own = LinearModel.of(device)
        model, free = sampled((own.a, own.b, np.eye(len(own.a))[1:2], np.zeros((1, 1))), samples, hold)
        return cls(model, free, sampled(signal.tf2ss(*WEIGHT), samples, hold)[0])

    def for_cvxpy(self, force: Matrix, velocity: Matrix) -> Any:
        """Its value is the objective. The norm is that of a symmetric Hankel matrix, as in wavetank."""
        cp: Any = cvxpy
        samples, states = self.free.shape
        impulse, state, delta = cp.Variable(samples), cp.Variable(states), cp.Variable()
        lags = samples - 1 - np.add.outer(np.arange(samples), np.arange(samples))
        hankel = cp.hstack([impulse, np.zeros(1)])[np.where(lags >= 0, lags, samples)]
        error = velocity - self.model @ force - self.free @ state
        noise = error - toeplitz(self.weight @ self.model @ force) @ impulse
        bounds = [delta * np.eye(samples) + sign * hankel >> 0 for sign in (1, -1)]
        return cp.Problem(cp.Minimize(0.1 * delta + cp.norm(noise) + cp.abs(error[0])), bounds)

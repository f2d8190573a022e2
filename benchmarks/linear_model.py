"""A built-in device as SciPy's users would write it down, from its file and without wavetank."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

DEVICES = Path(__file__).resolve().parents[1] / "scenarios" / "devices"

Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class LinearModel:
    """x' = a x + b force, where x holds the positions, the velocities and the radiation's states."""

    coordinates: list[str]
    has_pto: list[bool]
    a: Matrix
    b: Matrix

    @classmethod
    def of(cls, name: str) -> Self:
        device = tomllib.loads((DEVICES / name / "device.toml").read_text())
        radiation = device["radiation"]
        if isinstance(radiation, str):
            radiation = tomllib.loads((DEVICES / name / radiation).read_text())
        coordinates = device["coordinate"]
        n, order = len(coordinates), len(radiation["a"])

        def square(value: Any) -> Matrix:
            return np.array(value, float) if np.ndim(value) == 2 else np.eye(n) * np.array(value, float)

        inverse = np.linalg.inv(square(device["mass"]) + square(radiation["added_mass"]))
        memory = np.reshape(radiation["c"], (n, order))
        a = np.zeros((2 * n + order, 2 * n + order))
        a[:n, n : 2 * n] = np.eye(n)
        a[n : 2 * n] = -inverse @ np.c_[square(device["stiffness"]), square(device.get("damping", 0)), memory]
        a[2 * n :, n:] = np.c_[np.reshape(radiation["b"], (order, n)), radiation["a"]]
        b = np.vstack([np.zeros((n, n)), inverse, np.zeros((order, n))])
        return cls([own["name"] for own in coordinates], [own.get("pto", False) for own in coordinates], a, b)

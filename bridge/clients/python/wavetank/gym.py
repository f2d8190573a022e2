"""A Gymnasium environment that meets a new plant of the family, in a new sea, at each reset.

import gymnasium, wavetank.gym

env = gymnasium.make("wavetank/Tank-v0", scenario="wavestar", max_force=10.0)
"""

from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray
from wavetank_client import Sample, Tank

from ._process import PATIENT, Changes, InputError, PathLike, Process
from ._runs import check

__all__ = ["TankEnv"]

Observation = NDArray[np.float64]
Action = NDArray[np.float32]

# What each kind of command does its work along.
_TRAVEL = {"pto": "position", "motor_force": "stroke"}


class TankEnv(gymnasium.Env[Observation, Action]):
    """An episode is one run of `scenario`, with `changes` laid over it, and a step is one controller period.

    The observation holds the scenario's `bridge.sensors`, whose names are in `sensors`. The action holds each
    PTO's command as a share of `max_force`, and is clipped to -1..1. The reward is the energy in joules that
    the command absorbs along the travel that the sensors show. The last step's `info["summary"]` holds the
    tank's own score, which also counts a PTO's lags and losses. A plant that diverges terminates it.
    """

    def __init__(self, scenario: PathLike, max_force: float, changes: Changes | None = None) -> None:
        if not 0 < max_force < np.inf:
            raise ValueError(f"max_force must be above zero, not {max_force}")
        self._scenario, self._max_force = scenario, max_force
        self._changes = {**PATIENT, **(changes or {})}
        resolved = check(scenario, self._changes)
        if resolved.get("estimator", {}).get("kind") == "outside":
            raise InputError("an action holds only forces, so the estimator cannot be an outside one")
        if "family" not in resolved:
            self._changes["family.kind"] = "device"
        self._plants: int = resolved.get("campaign", {}).get("plants", 1)
        self._periods = int(resolved["duration"] / resolved["controller"]["period"] + 1e-6)
        self.sensors: list[str] = resolved["bridge"]["sensors"]
        self._running: tuple[Process, Tank, Iterator[Sample]] | None = None

        commands = [command.name.rpartition(".") for command in self._start(seed=0, plant=0).commands]
        self.close()
        travels = [f"{coordinate}.{_TRAVEL[kind]}" for coordinate, _, kind in commands]
        sent = list(dict.fromkeys([*self.sensors, *travels]))
        self._changes["bridge.sensors"], self._travels = sent, [sent.index(name) for name in travels]
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(commands),), np.float32)
        largest = float(np.finfo(np.float32).max)
        self.observation_space = gymnasium.spaces.Box(-largest, largest, (len(self.sensors),), np.float64)

    def _start(self, seed: int, plant: int) -> Tank:
        self.close()
        process = Process(
            "run", self._scenario, {**self._changes, "seed": seed}, case=plant, udp="127.0.0.1:0"
        )
        tank = process.connect()
        if tank is None:
            raise InputError(f"the run needed no controller: {process.result()}")
        self._running = (process, tank, iter(tank))
        self._sample = next(self._running[2])
        return tank

    def _observation(self) -> Observation:
        return np.array(self._sample.sensors[: len(self.sensors)])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """`info` gives the `seed` and `case` with which `wavetank.run` meets the same plant and sea."""
        super().reset(seed=seed)
        drawn, plant = int(self.np_random.integers(2**63)), int(self.np_random.integers(self._plants))
        self._start(drawn, plant)
        return self._observation(), {"seed": drawn, "case": plant}

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._running is None:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset")
        process, tank, samples = self._running
        forces = self._max_force * np.clip(np.ravel(action).astype(float), -1, 1)
        tank.send(forces)
        before, self._sample = self._sample, next(samples, self._sample)
        travelled = np.subtract(self._sample.sensors, before.sensors)[self._travels]
        reward = -float(np.nan_to_num(forces) @ travelled)
        if self._sample is not before:
            if self._sample.step < self._periods:
                return self._observation(), reward, False, False, {}
            # The last sample is answered like any other, though no period follows it.
            tank.send(np.zeros_like(forces))
            next(samples, None)
        summary = process.result(quiet=True)
        self.close()
        completed = summary["outcome"] == "completed"
        return self._observation(), reward, not completed, completed, {"summary": summary}

    def close(self) -> None:
        if self._running is not None:
            process, tank, _ = self._running
            self._running = None
            tank.close()
            process.close()


gymnasium.register("wavetank/Tank-v0", entry_point=f"{__name__}:TankEnv")

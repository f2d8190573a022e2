"""Tunes a PI's gains over the Wavestar's family, by random search through the Gymnasium environment."""

import numpy as np
from numpy.typing import NDArray
from wavetank.gym import TankEnv

MAX_TORQUE = 12.0
EPISODES = 3
CHANGES = {"duration": 20.0, "controller.period": 0.04}

env = TankEnv("wavestar", MAX_TORQUE, CHANGES)


def energy(gains: NDArray[np.float64], seed: int) -> float:
    """What a stiffness and a damping absorb from one plant in one sea. Diverging scores nothing."""
    observation, _ = env.reset(seed=seed)
    total, diverged, ended = 0.0, False, False
    while not (diverged or ended):
        action = np.array([-gains @ observation / MAX_TORQUE], np.float32)
        observation, reward, diverged, ended, _ = env.step(action)
        total += reward
    return 0.0 if diverged else total


def score(gains: NDArray[np.float64]) -> float:
    """Every candidate meets the same plants and seas."""
    return sum(energy(gains, seed) for seed in range(EPISODES)) / EPISODES


random = np.random.default_rng(0)
best = np.array([0.0, 2.0])
first = best_score = score(best)
for _ in range(15):
    candidate = best + random.normal(0, [15.0, 2.0])
    if (candidate_score := score(candidate)) > best_score:
        best, best_score = candidate, candidate_score
print(f"stiffness {best[0]:.1f}, damping {best[1]:.1f}: {best_score:.2f} J, up from {first:.2f} J")

"""one run against SciPy's dlsim, and an elevation file against a regular wave"""

from collections.abc import Iterator

import numpy as np
from linear_model import LinearModel
from scipy.signal import cont2discrete, dlsim
from timing import Bench, Figure, seconds_of, take_turns

STEP = 0.001
DAMPING = 4.0
LONG_RUN = 3600


def against_dlsim(bench: Bench, device: str) -> Figure:
    (bench.folder / "run.toml").write_text(f"""
        device = "{device}"
        duration = {LONG_RUN}
        step = {STEP}
        sea = {{ kind = "jonswap", hs = 0.04, tp = 1.4 }}
        controller = {{ kind = "damper", damping = {DAMPING} }}
    """)
    bench.wavetank("run", "run.toml", "--set", "duration=30", "--out", device)
    trace = np.genfromtxt(bench.folder / device / "trace.csv", delimiter=",", names=True, deletechars="")

    model = LinearModel.of(device)
    n, states = len(model.coordinates), len(model.a)
    a, b, c, d, _ = cont2discrete((model.a, model.b, np.eye(n, states), np.zeros((n, n))), STEP)
    closed_loop = (a - DAMPING * b @ np.diag(model.has_pto) @ np.eye(n, states, n), b, c, d, STEP)
    forces, positions = (
        np.array([trace[f"{name}.{signal}"] for name in model.coordinates]).T
        for signal in ("excitation", "position")
    )
    if abs(dlsim(closed_loop, forces)[1] - positions).max() > 0.01 * abs(positions).max():
        raise RuntimeError(f"dlsim and wavetank do not step the same {device}")

    theirs, ours = map(
        min,
        take_turns(
            lambda: seconds_of(lambda: dlsim(closed_loop, forces)) / len(forces),
            lambda: bench.wavetank("run", "run.toml").seconds / (LONG_RUN / STEP),
        ),
    )
    detail = f"{ours * 1e9:.1f} ns a step against {theirs * 1e9:.0f}; {states} states"
    return Figure(f"{device}: speed over dlsim's", theirs / ours, detail, at_least=200)


def elevation_file(bench: Bench) -> Figure:
    time = np.arange(3001) / 2.5
    random = np.random.default_rng(0)
    elevation = sum(0.002 * np.cos(omega * time + random.uniform(0, 7)) for omega in np.linspace(2, 6, 50))
    np.savetxt(bench.folder / "record.txt", np.c_[time, elevation])
    start = 'device = "point-absorber"\nduration = 1200\nstep = 1e-4\n[sea]\n'
    (bench.folder / "file.toml").write_text(start + 'kind = "elevation"\nfile = "record.txt"')
    (bench.folder / "regular.toml").write_text(start + 'kind = "regular"\nheight = 0.02\nperiod = 2.0')
    file, regular = map(
        min,
        take_turns(
            lambda: bench.wavetank("run", "file.toml").seconds / 12e6,
            lambda: bench.wavetank("run", "regular.toml").seconds / 12e6,
        ),
    )
    detail = f"{file * 1e9:.1f} ns a step against {regular * 1e9:.1f}"
    return Figure("elevation file: a step's cost over a regular wave's", file / regular, detail, at_most=2)


def measure(bench: Bench) -> Iterator[Figure]:
    for device in ("point-absorber", "wavestar", "hinge-barge"):
        yield against_dlsim(bench, device)
    yield elevation_file(bench)

"""campaigns on real rigs, against a careful C loop and against Numba"""

import csv
from collections.abc import Iterator
from functools import partial

import numba
import numpy as np
from linear_model import LinearModel, Matrix
from scipy.signal import cont2discrete
from timing import ROOT, Bench, Figure, seconds_of, take_turns

C_LOOP = ROOT.parent / "shared" / "baselines" / "rig.c"
STEP, PERIOD, DURATION, PLANTS = 0.001, 10, 350, 64
DAMPING, STIFFNESS, DRAG, FRICTION, LIMIT = 6.0, -20.0, 1.0, 0.1, 3.0
WAVESTARS = f"""
    device = "wavestar"
    duration = {DURATION}
    sea = {{ kind = "jonswap", hs = 0.0625, tp = 1.412 }}
    controller = {{ kind = "pi", damping = {DAMPING}, stiffness = {STIFFNESS}, period = {PERIOD * STEP} }}
    family = {{ kind = "parametric", spread = {{ mass = 0.1, stiffness = 0.05 }} }}
    campaign = {{ plants = {PLANTS} }}
"""
LOSSES = [f"rig.drag.arm={DRAG}", f"rig.friction.arm={FRICTION}", f"rig.pto.arm.max_force={LIMIT}"]
BARGE = ["device=hinge-barge", "sea.hs=0.04", "controller.damping=4", "controller.stiffness=-2"]
OWN_FAMILY = ["family={kind='device'}", "controller.stiffness=0"]
# Each campaign's changes to the Wavestars, and the most that it may take of the C loop's time.
CAMPAIGNS = {
    "Wavestar with drag, friction and a limit": (LOSSES, 0.5),
    "Wavestar, lab without the hull": (["rig.preset=lab", "rig.wetted_hull=false"], 1),
    "Wavestar, lab": (["rig=lab"], 4),
    "hinge-barge, lab": ([*BARGE, "rig=lab"], 15),
    "Wavestar, ideal": ([], None),
    "Wavestar, its own family": (OWN_FAMILY, None),
    "the same with a Kalman filter": ([*OWN_FAMILY, "estimator.kind=kalman"], None),
}


@numba.njit(fastmath=True)
def absorbed_energy(transition: Matrix, held: Matrix, wave: Matrix) -> float:
    """The loop that a researcher would write for the first campaign. Its forces are of first order."""
    state, following = np.zeros(len(held)), np.zeros(len(held))
    pto = energy = 0.0
    for step in range(len(wave)):
        position, velocity = state[0], state[1]
        if step % PERIOD == 0:
            pto = min(max(-DAMPING * velocity - STIFFNESS * position, -LIMIT), LIMIT)
        force = pto + wave[step] - DRAG * velocity * abs(velocity) - FRICTION * np.sign(velocity)
        for row in range(len(held)):
            total = held[row] * force
            for column in range(len(held)):
                total += transition[row, column] * state[column]
            following[row] = total
        energy -= pto * (following[0] - position)
        state, following = following, state
    return energy


def assignments(changes: list[str]) -> list[str]:
    return [word for change in changes for word in ("--set", change)]


def step_time(bench: Bench, changes: list[str]) -> float:
    """Per step of the cases that ran, which the unstable ones do not."""
    command = ["campaign", "wavestars.toml", "--threads", "1", "--out", "out", "--force"]
    seconds = bench.wavetank(*command, *assignments(changes)).seconds
    with open(bench.folder / "out" / "cases.csv") as file:
        completed = sum(row["outcome"] == "completed" for row in csv.DictReader(file))
    return seconds / (completed * DURATION / STEP)


def numba_loop(bench: Bench) -> partial[float]:
    """The nominal plant of the first campaign, once it is known to absorb what wavetank's does."""
    bench.wavetank("run", "wavestars.toml", "--out", "nominal", *assignments(LOSSES))
    trace = np.genfromtxt(bench.folder / "nominal" / "trace.csv", delimiter=",", names=True, deletechars="")
    wave = np.interp(np.arange(0, DURATION, STEP), trace["time"], trace["arm.excitation"])
    model = LinearModel.of("wavestar")
    transition, held, *_ = cont2discrete((model.a, model.b, np.eye(len(model.a)), 0), STEP)
    loop = partial(absorbed_energy, np.ascontiguousarray(transition), held.ravel(), wave)
    if not np.isclose(loop(), -trace["arm.pto"][:-1] @ np.diff(trace["arm.position"]), rtol=0.01):
        raise RuntimeError("the Numba loop and wavetank do not step the same plant")
    return loop


def measure(bench: Bench) -> Iterator[Figure]:
    (bench.folder / "wavestars.toml").write_text(WAVESTARS)
    program, loop = bench.compile_c(C_LOOP, "-O3", "-march=native", "-lm"), numba_loop(bench)
    in_c, in_numba, *ours = map(
        min,
        take_turns(
            lambda: bench.process(program, str(PLANTS)).seconds / (PLANTS * DURATION / STEP),
            lambda: seconds_of(loop) / (DURATION / STEP),
            *(partial(step_time, bench, changes) for changes, _ in CAMPAIGNS.values()),
            rounds=3,
        ),
    )
    for (name, (_, most)), time in zip(CAMPAIGNS.items(), ours, strict=True):
        detail = f"{time * 1e9:.3g} ns a step against {in_c * 1e9:.3g}"
        yield Figure(f"{name}: time over C's", time / in_c, detail, at_most=most)
    detail = f"{ours[0] * 1e9:.3g} ns a step against {in_numba * 1e9:.3g}"
    yield Figure("the first of these: speed over Numba's", in_numba / ours[0], detail, at_least=1)

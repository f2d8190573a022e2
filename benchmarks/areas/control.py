"""optimal control against CVXPY, and what a step of MPC and of each estimator costs"""

import json
import time
from collections.abc import Iterator

import cvxpy as cp
from moment_baseline import PeriodicSea
from timing import Bench, Figure

ROBUST = "finding-robust-control"
PERIOD, HARMONICS, LIMIT = 100.0, 160, 0.0873
COLLOCATION_POINTS = 2000
MPC_PERIOD = 0.05


def changes(*each: str) -> list[str]:
    return [f"--set={change}" for change in each]


def moment(bench: Bench) -> Iterator[Figure]:
    bench.wavetank("run", ROBUST, "--out", "moment")
    # A run of one period is all design: reading the scenario, the sea, and every round of the solver.
    ours = bench.wavetank("run", ROBUST, "--json", *changes("duration=0.02", "score.from=0"))
    sea = PeriodicSea.of("wavestar", bench.folder / "moment" / "trace.csv", PERIOD, HARMONICS)
    problem = sea.problem(COLLOCATION_POINTS, LIMIT)
    start = time.process_time()
    problem.solve(solver=cp.CLARABEL)
    theirs = time.process_time() - start
    detail = f"{ours.cpu_seconds:.2f} s against {theirs:.1f} s"
    yield Figure(
        "160 harmonics: speed over CVXPY with Clarabel", theirs / ours.cpu_seconds, detail, at_least=1
    )
    power, best = json.loads(ours.stdout)["metrics"]["planned_power"], float(problem.objective.value)
    detail = f"{power:.5f} W against {best:.5f} W"
    yield Figure("160 harmonics: power short of CVXPY's, %", 100 * (1 - power / best), detail, at_most=0.5)


def mpc(bench: Bench, name: str, *more: str) -> Figure:
    """The round trip to the controller as a program of its own, so the wire's time is counted too."""
    settings = changes("controller.kind=mpc", f"controller.period={MPC_PERIOD}", *more)
    program = ["--", str(bench.binary), "controller", "wecccomp", *settings]
    done = bench.wavetank("run", "wecccomp", "--json", *settings, *program)
    trip = json.loads(done.stdout)["link"]["round_trip"]
    detail = f"{1e3 * trip['p99']:.2f} ms, median {1e3 * trip['p50']:.2f} ms"
    return Figure(f"mpc, {name}: 99th percentile over 50 ms", trip["p99"] / MPC_PERIOD, detail, at_most=0.1)


def estimators(bench: Bench) -> Iterator[Figure]:
    def seconds(kind: str) -> float:
        # The energy balance keeps the run without an estimator in the general loop, as the others are.
        settings = changes(f"estimator.kind={kind}", "duration=3000", "score.energy_balance=true")
        return min(bench.wavetank("run", "point-absorber", *settings).cpu_seconds for _ in range(3))

    bare = seconds("none")
    for kind in ["kalman", "random-walk", "harmonic-oscillator", "uio", "pad2ef", "w2ef"]:
        own = seconds(kind)
        yield Figure(f"{kind}: time over a run without it", own / bare, f"{own:.2f} s against {bare:.2f} s")


def measure(bench: Bench) -> Iterator[Figure]:
    yield from moment(bench)
    yield mpc(bench, "lab rig")
    yield mpc(bench, "limits that bind", "controller.max_position=0.08", "controller.max_force=6")
    yield from estimators(bench)

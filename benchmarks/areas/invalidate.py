"""windows of 100 samples, against CVXPY with SCS"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import ROOT, Bench, Figure

RECORD = ROOT / "tests" / "reference" / "invalidation-100.csv"
REPEATS = 30
QUESTION = ["--weight", "1,1/1,5", "--rate", "10", "--window", "10", "--json"]

# In a process of its own, so that it can be held to one thread. Only the solver's call is timed.
BASELINE = """
import sys, time, numpy
from invalidation_problem import Problem
_, force, velocity = numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
problem = Problem.of("point-absorber", 100, "zero").for_cvxpy(force, velocity)
start = time.process_time()
value = problem.solve(solver="SCS")
print(value, time.process_time() - start)
"""


def baseline() -> tuple[float, float]:
    """CVXPY's objective and processor seconds, with SCS's default tolerance."""
    alone = dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    command: list[str | Path] = [sys.executable, "-c", BASELINE, RECORD]
    done = subprocess.run(command, cwd=ROOT / "benchmarks", env=alone, check=True, stdout=subprocess.PIPE)
    objective, seconds = map(float, done.stdout.split())
    return objective, seconds


def measure(bench: Bench) -> Iterator[Figure]:
    objective, slow = baseline()
    reference = ["--device", "point-absorber", "--input", "force", "--output", "velocity", "--hold", "zero"]
    usage = bench.wavetank("invalidate", *[RECORD] * REPEATS, *reference, *QUESTION, "--threads", "1")
    window, quick = json.loads(usage.stdout)["windows"][0], usage.cpu_seconds / REPEATS
    detail = f"{1e3 * quick:.1f} ms against {slow:.1f} s"
    yield Figure("one thread: times quicker than CVXPY with SCS", slow / quick, detail, at_least=100)
    detail = f"our duality gap is {window['gap'] / window['objective']:.0e} of it"
    yield Figure(
        "objective: relative difference", abs(objective / window["objective"] - 1), detail, at_most=1e-2
    )

    bench.wavetank("run", "free-body", "--set", "rig=lab", "--out", "sea")
    sea = ["sea", "--device", "wavestar", "--input", "arm.excitation", "--output", "arm.velocity_measured"]
    one, every = (
        bench.wavetank("invalidate", *sea, *QUESTION, "--stride", "2", *threads)
        for threads in (["--threads", "1"], [])
    )
    windows = json.loads(every.stdout)["windows"]
    cores = len(os.sched_getaffinity(0))
    yield Figure("a lab record: speed-up a core", one.seconds / every.seconds / cores, f"{cores} cores")
    gap = np.max([own["gap"] / own["objective"] for own in windows])
    detail = f"{1e3 * one.cpu_seconds / len(windows):.1f} ms a window, widest relative gap {gap:.0e}"
    yield Figure(
        "minutes for the paper's 204,000 windows", 204_000 * every.seconds / len(windows) / 60, detail
    )

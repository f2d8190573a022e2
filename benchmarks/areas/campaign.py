"""campaigns against a plain C loop and SciPy's dlsim, on one thread and two, and their memory"""

import csv
import json
import shutil
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from linear_model import DEVICES, LinearModel, Matrix
from scipy.signal import cont2discrete, dlsim
from timing import ROOT, Bench, Figure, Usage, seconds_of, take_turns

STEP = 0.001
DURATION = 350
PLANTS = 1024
DAMPING, STIFFNESS = 20.0, -100.0
# The C loop's cost a step does not depend on how many plants it is given.
PLANTS_IN_C = 256
BUOYS = f"""
    device = "point-absorber"
    duration = {DURATION}
    sea = {{ kind = "jonswap", hs = 0.06, tp = 1.25 }}
    controller = {{ kind = "pi", damping = {DAMPING}, stiffness = {STIFFNESS} }}
    campaign = {{ plants = {PLANTS} }}
"""
BARGE_PLANTS, BARGE_DURATION = 32, 60
BARGE_DAMPING, BARGE_STIFFNESS = 4.0, -2.0
BARGES = f"""
    device = "hinge-barge"
    rig = "lab"
    duration = {BARGE_DURATION}
    sea = {{ kind = "jonswap", hs = 0.04, tp = 1.45 }}
    controller = {{ kind = "pi", damping = {BARGE_DAMPING}, stiffness = {BARGE_STIFFNESS} }}
    campaign = {{ plants = {BARGE_PLANTS} }}
"""


@dataclass(frozen=True)
class Campaign:
    """A scenario file in the scratch folder, and how many plant steps its campaign takes."""

    bench: Bench
    name: str
    steps: float

    def run(self, threads: int, *more: str) -> Usage:
        out = ["--out", self.name, "--force"]
        return self.bench.wavetank("campaign", f"{self.name}.toml", "--threads", str(threads), *out, *more)

    def step_time(self, threads: int, *more: str) -> float:
        return self.run(threads, *more).seconds / self.steps

    def step_time_of_two_processes(self) -> float:
        """Two campaigns that share nothing, which shows what the machine's second core is worth."""
        twin = replace(self, bench=replace(self.bench, folder=self.bench.folder / "twin"))
        twin.bench.folder.mkdir(exist_ok=True)
        shutil.copy(self.bench.folder / f"{self.name}.toml", twin.bench.folder)
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(Campaign.step_time, [self, twin], [1, 1])) / 2

    def megabytes(self, cases: int, duration: float) -> float:
        changes = ["--set", f"campaign.plants={cases}", "--set", f"duration={duration}"]
        command = ["campaign", f"{self.name}.toml", *changes, "--out", "memory", "--force"]
        self.bench.process("time", "-f", "%M", "-o", "peak", self.bench.binary, *command)
        return int((self.bench.folder / "peak").read_text()) * 1024 / 1e6


def sampled_buoy(row: dict[str, str]) -> tuple[Matrix, Matrix]:
    """A case's plant over one step, from its factors."""
    model = LinearModel.of("point-absorber")
    device = tomllib.loads((DEVICES / "point-absorber" / "device.toml").read_text())
    masses = np.array([device["mass"], device["radiation"]["added_mass"]])
    lighter = masses.sum() / (masses @ [float(row["plant.mass"]), float(row["plant.added_mass"])])
    a = model.a.copy()
    a[1] *= lighter * np.array([float(row["plant.stiffness"]), 1] + 3 * [float(row["plant.radiation"])])
    transition, held, *_ = cont2discrete((a, model.b * lighter, np.eye(5), 0), STEP)
    return transition, held


@dataclass(frozen=True)
class PlainLoop:
    """The C baseline, with its input in the scratch folder."""

    bench: Bench
    program: Path
    steps: int

    @classmethod
    def of(
        cls, bench: Bench, model: LinearModel, gains: list[float], plants: list[tuple[Matrix, Matrix]]
    ) -> Self:
        """The plants meet the waves of the run in the folder `nominal`."""
        with open(bench.folder / "nominal" / "trace.csv") as file:
            names = file.readline().strip().split(",")
            columns = [names.index(f"{name}.excitation") for name in model.coordinates]
            wave = np.loadtxt(file, delimiter=",", usecols=columns)[:-1]
        parts = [np.array([len(plants), len(wave)]), np.outer(gains, model.has_pto), wave]
        parts += [matrix for plant in plants for matrix in plant]
        np.concatenate([part.ravel() for part in parts]).tofile(bench.folder / "plants")
        sizes = [f"-DSTATES={len(model.a)}", f"-DCOORDINATES={len(model.coordinates)}"]
        program = bench.compile_c(ROOT / "benchmarks" / "plain_loop.c", "-O3", "-march=native", *sizes)
        return cls(bench, program, len(plants) * len(wave))

    def check(self, energies: list[float]) -> None:
        found = np.array(self.bench.process(self.program, "plants").stdout.split(), float)
        if not np.allclose(found, energies, rtol=1e-3):
            raise RuntimeError("the C loop and wavetank do not step the same plants")

    def step_time(self) -> float:
        return self.bench.process(self.program, "plants").seconds / self.steps


def point_absorbers(buoys: Campaign) -> Iterator[Figure]:
    bench = buoys.bench
    buoys.run(2)
    with open(bench.folder / buoys.name / "cases.csv") as file:
        rows = list(csv.DictReader(file))[:PLANTS_IN_C]
    bench.wavetank("run", "buoys.toml", "--out", "nominal")
    plants = [sampled_buoy(row) for row in rows]
    loop = PlainLoop.of(bench, LinearModel.of("point-absorber"), [DAMPING, STIFFNESS], plants)
    loop.check([float(row["absorbed_energy"]) / float(row["plant.excitation"]) ** 2 for row in rows])

    bench.process("cc", "-O2", "-shared", "-fPIC", ROOT / "bridge/clients/plugin/pi.c", "-o", "pi.so")
    plugin = ["--plugin", "pi.so", "--plugin-options", f"{DAMPING} {STIFFNESS}"]
    theirs, one, two, apart, built_in, loaded = map(
        min,
        take_turns(
            loop.step_time,
            lambda: buoys.step_time(1),
            lambda: buoys.step_time(2),
            buoys.step_time_of_two_processes,
            lambda: buoys.step_time(1, "--set", "controller.period=0.01"),
            lambda: buoys.step_time(1, "--set", "controller.period=0.01", *plugin),
            rounds=3,
        ),
    )
    yield ratio("point absorbers: speed over a plain C loop's", theirs, one, at_least=4)
    yield ratio("point absorbers: speed over dlsim's", dlsim_step("point-absorber"), one, at_least=1000)
    yield ratio("point absorbers: two threads over one", one, two, at_least=1.8)
    yield ratio("point absorbers: two processes over one", one, apart)
    yield ratio("a plugin at 100 Hz: speed over the built-in PI's", built_in, loaded)


def lab_barges(barges: Campaign) -> Iterator[Figure]:
    """The baselines step the linear model alone, so the barges also run without their rig."""
    bench, model = barges.bench, LinearModel.of("hinge-barge")
    bare = ["--set", "rig={}"]
    bench.wavetank("run", "barges.toml", *bare, "--out", "nominal", "--force")
    transition, held, *_ = cont2discrete((model.a, model.b, np.eye(len(model.a)), 0), STEP)
    loop = PlainLoop.of(bench, model, [BARGE_DAMPING, BARGE_STIFFNESS], [(transition, held)] * BARGE_PLANTS)
    summary = json.loads((bench.folder / "nominal" / "summary.json").read_text())
    loop.check([summary["metrics"]["absorbed_energy"]])
    theirs, linear, one, two, apart = map(
        min,
        take_turns(
            loop.step_time,
            lambda: barges.step_time(1, *bare),
            lambda: barges.step_time(1),
            lambda: barges.step_time(2),
            barges.step_time_of_two_processes,
            rounds=3,
        ),
    )
    dlsim_time = dlsim_step("hinge-barge")
    for name, ours in [("linear barges", linear), ("lab barges", one)]:
        yield ratio(f"{name}: speed over a plain C loop's", theirs, ours)
        yield ratio(f"{name}: speed over dlsim's", dlsim_time, ours)
    yield ratio("lab barges: two threads over one", one, two)
    yield ratio("lab barges: two processes over one", one, apart)


def dlsim_step(device: str) -> float:
    """The time of a step of the linear model alone, which does not depend on the numbers in it."""
    model = LinearModel.of(device)
    states, n = model.b.shape
    system = cont2discrete((model.a, model.b, np.eye(n, states), np.zeros((n, n))), STEP)
    forces = np.ones((20_000, n))
    return min(seconds_of(lambda: dlsim(system, forces)) for _ in range(3)) / len(forces)


def ratio(name: str, theirs: float, ours: float, at_least: float | None = None) -> Figure:
    return Figure(name, theirs / ours, f"{ours * 1e9:.3g} ns a step against {theirs * 1e9:.3g}", at_least)


def memory(campaign: Campaign, name: str, counts: tuple[int, int], duration: float) -> Iterator[Figure]:
    few, many = (campaign.megabytes(cases, duration) for cases in counts)
    yield Figure(f"{name}: peak memory, MB", many, f"{counts[1]} cases of {duration} s", at_most=500)
    detail = f"{many:.1f} MB against {few:.1f}"
    yield Figure(f"{name}: memory over a tenth of the cases'", many / few, detail, at_most=1.25)


def measure(bench: Bench) -> Iterator[Figure]:
    (bench.folder / "buoys.toml").write_text(BUOYS)
    (bench.folder / "barges.toml").write_text(BARGES)
    buoys = Campaign(bench, "buoys", PLANTS * DURATION / STEP)
    yield from point_absorbers(buoys)
    yield from memory(buoys, "point absorbers", (10_000, 100_000), 10)

    barges = Campaign(bench, "barges", BARGE_PLANTS * BARGE_DURATION / STEP)
    yield from lab_barges(barges)
    yield from memory(barges, "lab barges", (3_000, 30_000), 0.01)

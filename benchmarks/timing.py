"""What the benchmarks share: timing a process, taking turns with a baseline, and a figure with its target."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Figure:
    """A measured number, what it came from, and its target if it has one."""

    name: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        bounds = ((">=", self.at_least), ("<=", self.at_most))
        target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        verdict = "" if not target else "met" if self.met else "MISSED"
        value = f"{self.value:.3g}" if self.value < 100 else f"{self.value:.0f}"
        return f"{self.name:<52} {value:>8}  {target:<9} {verdict:<6}  {self.detail}"


@dataclass(frozen=True)
class Usage:
    """What a process took, from its start to its end, and what it printed."""

    seconds: float
    cpu_seconds: float
    stdout: str


@dataclass(frozen=True)
class Bench:
    """The binary to measure, and a scratch folder in which commands run."""

    binary: Path
    folder: Path

    def process(self, *command: str | Path, statuses: Sequence[int] = (0,)) -> Usage:
        """Runs a command to its end. Any exit status but `statuses` is an error."""
        with open(self.folder / "stdout", "w+") as out, open(self.folder / "stderr", "w+") as errors:
            start = time.perf_counter()
            child = subprocess.Popen(command, cwd=self.folder, stdout=out, stderr=errors)
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            out.seek(0)
            errors.seek(0)
            if child.returncode not in statuses:
                raise RuntimeError(f"{command} ended with {child.returncode}:\n{out.read()}{errors.read()}")
            return Usage(seconds, usage.ru_utime + usage.ru_stime, out.read())

    def wavetank(self, *arguments: str | Path, statuses: Sequence[int] = (0,)) -> Usage:
        """Runs `wavetank ARGUMENTS`."""
        return self.process(self.binary, *arguments, statuses=statuses)

    def compile_c(self, source: Path, *flags: str) -> Path:
        """Builds a C program in the scratch folder."""
        program = self.folder / source.stem
        self.process("cc", "-O2", "-o", program, source, *flags)
        return program


def seconds_of(work: Callable[[], object]) -> float:
    """The wall time of a call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def take_turns(*subjects: Callable[[], float], rounds: int = 5) -> list[list[float]]:
    """Each subject's measurements, taken in turn so that the machine's moods fall on all alike."""
    turns = [[subject() for subject in subjects] for _ in range(rounds)]
    return [list(measurements) for measurements in zip(*turns, strict=True)]

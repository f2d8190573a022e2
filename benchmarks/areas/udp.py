"""the C controller over UDP, in lockstep against a bare echo and in real time against cyclictest"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from timing import ROOT, Bench, Figure, take_turns

EXCHANGES = 50_000
REAL_SECONDS = 3
RATES = (1_000, 2_000, 5_000, 10_000, 20_000, 50_000)


def arguments(controller: Path, rate: int, seconds: float, *more: str) -> list[str | Path]:
    """The Wavestar in its sea, with a sample at every plant step."""
    changes = [f"step={1 / rate}", f"controller.period={1 / rate}", f"duration={seconds}", "score.from=0"]
    return ["run", "wavestar", "--json", *(f"--set={change}" for change in changes), *more, "--", controller]


def in_real_time(bench: Bench, controller: Path, rate: int) -> Any:
    return json.loads(bench.wavetank(*arguments(controller, rate, REAL_SECONDS, "--realtime")).stdout)


def lockstep(bench: Bench, controller: Path) -> Figure:
    echo = bench.compile_c(ROOT / "benchmarks" / "udp_echo.c")
    bare, ours = map(
        median,
        take_turns(
            lambda: bench.process(echo, str(EXCHANGES)).seconds / EXCHANGES,
            lambda: bench.wavetank(*arguments(controller, 1000, EXCHANGES / 1000)).seconds / EXCHANGES,
        ),
    )
    detail = f"{ours * 1e6:.1f} µs against {bare * 1e6:.1f}"
    return Figure("lockstep: an exchange's cost over a bare echo's", ours / bare, detail, at_most=1.3)


def cyclictest(bench: Bench) -> float:
    """Its 99th percentile of lateness at 1 kHz, in seconds."""
    loops, longest = 1000 * REAL_SECONDS, 50_000
    options = ["--quiet", "--mlockall", "--priority=80", "--interval=1000"]
    text = bench.process("cyclictest", *options, f"--loops={loops}", f"--histogram={longest}").stdout
    seen = 0
    for microseconds, count in re.findall(r"^(\d+)\s+(\d+)", text, re.MULTILINE):
        seen += int(count)
        if seen >= 0.99 * loops:
            return max(int(microseconds), 1) * 1e-6
    return longest * 1e-6


def lateness(bench: Bench, controller: Path) -> Figure:
    theirs, ours = map(
        median,
        take_turns(
            lambda: cyclictest(bench),
            lambda: float(in_real_time(bench, controller, 1000)["realtime"]["lateness"]["p99"]),
            rounds=3,
        ),
    )
    detail = f"{ours * 1e6:.1f} µs against {theirs * 1e6:.0f}"
    return Figure("1 kHz: 99th percentile of lateness over cyclictest's", ours / theirs, detail, at_most=1)


def highest_rate(bench: Bench, controller: Path) -> Figure:
    """A rate is held if in one try of three the tank kept up, and 99% of commands came within a step."""
    highest, shares = 0, []
    for rate in RATES:
        for _ in range(3):
            summary = in_real_time(bench, controller, rate)
            link, pacing = summary["link"], summary["realtime"]
            prompt = (link["commands"] - link["late_commands"]) / link["samples"]
            if pacing["kept_up"] and prompt >= 0.99:
                highest = rate
                break
        shares.append(
            f"{rate // 1000} kHz {pacing['missed_deadlines'] / pacing['steps']:.2%}/{1 - prompt:.2%}"
        )
    return Figure("highest rate held, kHz", highest / 1000, "missed/late: " + ", ".join(shares), at_least=10)


def measure(bench: Bench) -> Iterator[Figure]:
    controller = bench.compile_c(ROOT / "bridge" / "clients" / "c" / "pi.c")
    for figure in (lockstep, lateness, highest_rate):
        yield figure(bench, controller)

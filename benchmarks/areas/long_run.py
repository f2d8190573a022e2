"""one hour and ten hours at 1 ms, writing the trace (needs 5 GB of scratch space)"""

import shutil
from collections.abc import Iterator

from timing import Bench, Figure


def run(bench: Bench, hours: int, *more: str) -> tuple[float, float]:
    """The processor seconds, and the peak resident megabytes."""
    changes = ["--set", f"duration={3600 * hours}", "--set", "controller.period=0.001"]
    # A child's peak starts from its parent's size, so the parent is `time` and not Python.
    usage = bench.process("time", "-f", "%M", "-o", "peak", bench.binary, "run", "wavestar", *changes, *more)
    shutil.rmtree(bench.folder / "out", ignore_errors=True)
    return usage.cpu_seconds, int((bench.folder / "peak").read_text()) * 1024 / 1e6


def measure(bench: Bench) -> Iterator[Figure]:
    short_time, short_memory = run(bench, 1, "--out", "out")
    yield Figure("one hour: peak memory, MB", short_memory, f"{short_time:.2f} s", at_most=200)
    long_time, long_memory = run(bench, 10, "--out", "out")
    yield Figure("ten hours: time over one hour's", long_time / short_time, f"{long_time:.1f} s", at_most=11)
    _, sea = run(bench, 10)
    detail = f"{long_memory:.0f} MB against {sea:.0f}"
    yield Figure("ten hours: memory over that of the sea alone", long_memory / sea, detail, at_most=1.1)
    _, repeating = run(bench, 10, "--out", "out", "--set", "sea.repeat=3600")
    detail = f"{repeating:.0f} MB"
    yield Figure(
        "ten hours of one hour's sea: memory over one hour's", repeating / short_memory, detail, at_most=1.1
    )

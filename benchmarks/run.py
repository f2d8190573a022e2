#!/usr/bin/env python3
"""Measures wavetank against baselines taken in the same run, and prints each ratio with its target.

Each module in areas/ is a benchmark: its `measure(bench)` yields the figures.
"""

import argparse
import importlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import ROOT, Bench


def build() -> Path:
    """Builds the release binary, and says where it is."""
    command = ["cargo", "build", "--release", "--bin", "wavetank", "--message-format=json-render-diagnostics"]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return next(Path(path) for line in lines if (path := json.loads(line).get("executable")))


def main() -> int:
    areas = sorted(path.stem for path in (Path(__file__).parent / "areas").glob("*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(areas)}; default all")
    parser.add_argument("--wavetank", type=Path, help="the binary to measure; default a new release build")
    options = parser.parse_args()
    if unknown := set(options.names) - set(areas):
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}; there are {', '.join(areas)}")
    binary = (options.wavetank or build()).resolve()
    missed = 0
    for name in options.names or areas:
        area = importlib.import_module(f"areas.{name}")
        print(f"{name}: {(area.__doc__ or '').splitlines()[0]}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            for figure in area.measure(Bench(binary, Path(folder))):
                print(f"  {figure}", flush=True)
                missed += not figure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

"""Finds the damper and the PI that score best in each WECCCOMP sea: tune.py PATH_OF_WAVETANK"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize

SCENARIO = Path(__file__).resolve().parents[2] / "scenarios" / "runs" / "finding-wecccomp.toml"
GAINS = ["damping", "stiffness"]


def best(wavetank: str, sea: dict[str, Any], kind: str) -> str:
    """By the simplex method, on the very waves that are scored."""
    changes = [f"sea.{key}={sea[key]}" for key in ("hs", "tp", "gamma", "ramp")]
    changes += [f"duration={sea['set']['duration']}", f"controller.kind={kind}"]

    def loss(gains: Any) -> float:
        own = [f"controller.{name}={gain}" for name, gain in zip(GAINS, gains, strict=False)]
        command = [wavetank, "run", str(SCENARIO), "--json", *(f"--set={each}" for each in changes + own)]
        summary = json.loads(subprocess.run(command, capture_output=True).stdout)
        return -float(summary["metrics"]["wecccomp_score"]) if summary["outcome"] == "completed" else np.inf

    # The search starts near the gains that would match the arm's impedance at the sea's mean frequency.
    omega = 1.1 * 2 * np.pi / sea["tp"]
    spring = 1.8 * omega**2 - 92.33
    damper = np.hypot(4, spring / omega)
    around_pi = [[6, 0.8 * spring], [8, 0.8 * spring], [6, 0.8 * spring - 8]]
    simplex = around_pi if kind == "pi" else [[damper], [1.3 * damper]]
    found = minimize(
        loss,
        simplex[0],
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 1.5, "fatol": 1e-3},
    )
    return f"{kind} {-found.fun:.4g} at {np.round(found.x, 1).tolist()}"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for sea in tomllib.loads(SCENARIO.read_text())["campaign"]["sea"]:
        print(
            f"{sea['name']}: " + ", ".join(best(sys.argv[1], sea, kind) for kind in ("damper", "pi")),
            flush=True,
        )


if __name__ == "__main__":
    main()

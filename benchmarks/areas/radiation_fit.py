"""importing an array of barges, against the BEM run that made it"""

import re
import time
from collections.abc import Iterator
from pathlib import Path

import capytaine
import numpy as np
import xarray
from timing import Bench, Figure

PLACES = [(0, 0), (9, 3), (18, -1), (1, 10), (10, 13), (19, 9)]
MODES = ["surge", "sway", "heave", "roll", "pitch", "yaw"]


def solve(file: Path) -> float:
    """Six barges of 4 by 3 m that all act on one another. Gives Capytaine's processor seconds."""
    barges = []
    for number, (x, y) in enumerate(PLACES):
        mesh = capytaine.mesh_parallelepiped(size=(4, 3, 3), center=(x, y, 0), resolution=(4, 3, 4))
        centre = (x, y, -0.8)
        dofs = capytaine.rigid_body_dofs(rotation_center=centre)
        barges.append(
            capytaine.FloatingBody(mesh, dofs, center_of_mass=centre, name=f"b{number}").immersed_part()
        )
    array, solver = capytaine.Multibody(barges), capytaine.BEMSolver(method="direct")
    cases = {"omega": np.linspace(0.1, 3.2, 63), "wave_direction": [0.0], "radiating_dof": list(array.dofs)}
    start = time.process_time()
    results = solver.fill_dataset(xarray.Dataset(coords=cases), array, progress_bar=False)
    seconds = time.process_time() - start
    capytaine.export_dataset(file, results)
    return seconds


def measure(bench: Bench) -> Iterator[Figure]:
    baseline = solve(bench.folder / "array.nc")
    for bodies, limit in [(2, 10), (6, 120)]:
        dofs = ",".join(f"{body + 1}.{mode}" for body in range(bodies) for mode in MODES)
        usage = bench.wavetank("import", "array.nc", "--dofs", dofs, "--out", f"array-{bodies}.toml")
        name, states = f"{6 * bodies} coordinates", re.findall(r"\d+ states", usage.stdout)[0]
        detail = f"{usage.cpu_seconds / baseline:.2f} of Capytaine's {baseline:.0f} s for all six bodies"
        yield Figure(f"{name}: seconds", usage.cpu_seconds, detail, at_most=limit)
        error = float(re.findall(r"where the table is passive +(\S+)%", usage.stdout)[0])
        yield Figure(f"{name}: largest error of the response, %", error, states, at_most=2)

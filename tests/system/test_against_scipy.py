"""The stepped devices against SciPy, and the shipped tables against their own laws."""

import subprocess
import sys

import numpy as np
import pytest
from linear_model import LinearModel
from scipy.signal import lsim


@pytest.mark.parametrize("device", ["wavestar", "point-absorber", "hinge-barge"])
def test_lsim_makes_the_same_motion_from_the_traces_forces(run, device):
    trace = run(f"""
        device = "{device}"
        duration = 10.0
        sea = {{ kind = "jonswap", hs = 0.04, tp = 1.4 }}
        controller = {{ kind = "pi", damping = 4.0, stiffness = -2.0 }}
    """).trace
    model, time = LinearModel.of(device), trace["time"]
    system = (model.a, model.b, np.eye(len(model.a)), np.zeros_like(model.b))
    waves, pto = (
        np.array([trace.get(f"{name}.{force}", 0 * time) for name in model.coordinates]).T
        for force in ("excitation", "pto")
    )
    # The wave force runs straight between steps, and the PTO's is held.
    states = lsim(system, waves, time)[1] + lsim(system, pto, time, interp=False)[1]
    for index, name in enumerate(model.coordinates):
        position = trace[f"{name}.position"]
        print(f"{device} {name}: {abs(position - states[:, index]).max() / position.std():.1e}")
        np.testing.assert_allclose(position, states[:, index], rtol=0, atol=1e-8 * position.std())


def test_the_hydrodynamic_tables_obey_their_laws(root):
    script = root / "tools" / "hydrodynamics" / "check_tables.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Haskind" in done.stdout

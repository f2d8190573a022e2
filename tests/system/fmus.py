"""Builds FMUs of a PI controller, and gives a scenario that they suit."""

import platform
import subprocess
import sys
import zipfile
from pathlib import Path

HERE = Path(__file__).parent / "fmu"
SCENARIO = """
device = "wavestar"
duration = 4.0
step = 0.005
sea = { kind = "jonswap", hs = 0.05, tp = 1.4, ramp = 1.0 }
controller = { kind = "pi", period = 0.01, damping = 6.0, stiffness = -20.0 }
family = { kind = "parametric", spread = { mass = 0.1 } }
campaign.plants = 6
"""
PYTHON_MODEL = """
from {package} import {base}, {real} as Real
from {package} import {causality} as Causality, {variability} as Variability

class Model({base}):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.time = self.armPosition = self.velocity = self.arm_pto = self.arm_excitation_estimate = 0.0
        self.damping = 1.0
        if "{package}" == "pythonfmu3":
            self.register_variable(Real("time", causality=Causality.independent))
        for name in ["armPosition", "velocity"]:
            self.register_variable(Real(name, causality=Causality.input))
        for name in ["arm_pto", "arm_excitation_estimate"]:
            self.register_variable(Real(name, causality=Causality.output))
        self.register_variable(Real("damping", causality=Causality.parameter, variability=Variability.fixed))

    def do_step(self, time, length):
        self.arm_pto = -self.damping * self.velocity + 20.0 * self.armPosition
        self.arm_excitation_estimate = 90.0 * self.armPosition
        return True
"""


def pack(path: Path, entries: dict[str, bytes]) -> Path:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return path


def in_c(version, folder):
    """The files of an FMU, by their names in its archive."""
    compiler = ["cc", "-shared", "-fPIC", "-ffp-contract=off", f"-DFMI={version}"]
    subprocess.run([*compiler, HERE / "pi.c", "-o", folder / "pi.so"], check=True)
    system = "linux64" if version == 2 else f"{platform.machine()}-linux"
    description = (HERE / f"pi-{version}.xml").read_bytes()
    return {"modelDescription.xml": description, f"binaries/{system}/pi.so": (folder / "pi.so").read_bytes()}


def in_python(package, folder):
    fmi, real = ("Fmi2", "Real") if package == "pythonfmu" else ("Fmi3", "Float64")
    names = {"base": f"{fmi}Slave", "causality": f"{fmi}Causality", "variability": f"{fmi}Variability"}
    (folder / "model.py").write_text(PYTHON_MODEL.format(package=package, real=real, **names))
    subprocess.run([sys.executable, "-m", package, "build", "-f", "model.py"], cwd=folder, check=True)
    return folder / "Model.fmu"


def python_library():
    """What must be preloaded to run one of those."""
    libraries = sorted(Path("/usr/lib").glob("*/libpython3.*.so.1"))
    assert libraries, "install libpython3-dev"
    return str(libraries[-1])

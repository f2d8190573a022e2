"""FMUs that pythonfmu built or FMPy validated, hostile archives, and traces as MAT files."""

import json
import os
import random
import subprocess
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from fmpy.validation import validate_fmu
from fmus import SCENARIO, in_c, in_python, pack, python_library
from scipy.io import loadmat

MAP = ["--fmu-map", "u[1]=arm.position,u[2]=arm.velocity,y=arm.pto"]
GAINS = ["--fmu-set", "damping=6", "--fmu-set", "stiffness=-20"]


@pytest.fixture(scope="module", params=[2, 3])
def entries(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> dict[str, bytes]:
    return in_c(request.param, tmp_path_factory.mktemp("fmu"))


@pytest.fixture
def fmu(entries: dict[str, bytes], tmp_path: Path) -> Path:
    return pack(tmp_path / "my controller.fmu", entries)


@pytest.fixture
def call(wavetank: Path, tmp_path: Path) -> Any:
    """Runs a command on the scenario, and checks that no unpacked file is left."""
    (tmp_path / "base.toml").write_text(SCENARIO)
    scratch = tmp_path / "scratch é"
    scratch.mkdir()

    def call(command: str, *arguments: str | Path, on: str = "base.toml") -> subprocess.CompletedProcess[str]:
        environment = os.environ | {"TMPDIR": str(scratch)}
        words = [wavetank, command, on, "--json", *arguments]
        done = subprocess.run(
            words, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120
        )
        assert list(scratch.iterdir()) == []
        return done

    return call


def test_a_validated_fmu_gives_the_built_in_controllers_trace(run: Any, fmu: Path) -> None:
    assert validate_fmu(str(fmu)) == []
    own, outside = run(SCENARIO).trace, run(SCENARIO, "--fmu", fmu, *MAP, *GAINS).trace
    assert abs(own["arm.pto"]).max() > 0.5
    np.testing.assert_allclose(outside["arm.pto"], own["arm.pto"], rtol=0, atol=1e-12)
    off = run(SCENARIO, "--fmu", fmu, *MAP, *GAINS, "--fmu-set", "enabled=false").trace
    assert not off["arm.pto"].any()


def test_a_campaign_gives_each_case_its_own_globals(call: Any, fmu: Path, tmp_path: Path) -> None:
    assert call("campaign", "--out", "own").returncode == 0
    done = call("campaign", "--out", "fmu", "--threads", "3", "--fmu", fmu, *MAP, *GAINS)
    assert json.loads(done.stdout)["outcomes"] == {"completed": 6}
    own, outside = (
        np.genfromtxt(tmp_path / name / "cases.csv", delimiter=",", names=True) for name in ["own", "fmu"]
    )
    np.testing.assert_allclose(outside["mean_power"], own["mean_power"], rtol=1e-9)


def test_an_fmu_that_fails_is_a_lost_controller_with_its_message(call: Any, fmu: Path) -> None:
    done = call("run", "--fmu", fmu, *MAP, "--fmu-set", "fails_at=50")
    assert (done.returncode, json.loads(done.stdout)["outcome"]) == (1, "controller-lost")
    assert "the fuse blew" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "input `u[1]` matches none of the sensors"),
        (["--fmu-map", "u[1]=position,u[2]=velocity"], "must give arm.pto"),
        ([*MAP, "--fmu-map", "z=arm.pto"], "names `z`"),
        ([*MAP, "--fmu-set", "dampnig=1"], "parameters and inputs are"),
        ([*MAP, "--fmu-set", "fails_at=0.5"], "a whole number"),
    ],
)
def test_a_mismatch_is_refused_with_the_cause(call: Any, fmu: Path, arguments: list[str], cause: str) -> None:
    done = call("run", "--fmu", fmu, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_description_that_does_not_suit_is_refused(
    call: Any, entries: dict[str, bytes], tmp_path: Path
) -> None:
    xml = entries["modelDescription.xml"]
    changes = [
        (b"CoSimulation", b"ModelExchange", "not for co-simulation"),
        (b'modelIdentifier="pi"', b'modelIdentifier="../../pi"', "it has binaries for"),
        (b'unit="rad"', b'unit="deg"', "is in deg"),
        (b'Size="0.01"', b'Size="0.004"', "no multiple"),
        (b"<ModelVariables>", b"<a>" * 100_000, "nested deeper"),
        (b"<fmiModel", b'<!DOCTYPE a [<!ENTITY b "c">]><fmiModel', "cannot be read"),
    ]
    for old, new, cause in [change for change in changes if change[0] in xml]:
        changed = pack(tmp_path / "changed.fmu", entries | {"modelDescription.xml": xml.replace(old, new)})
        done = call("run", "--fmu", changed, *MAP)
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


def test_an_archive_stays_in_its_folder(call: Any, entries: dict[str, bytes], tmp_path: Path) -> None:
    target = tmp_path / "escaped"
    for name in ["resources/../../../escaped", "resources\\..\\..\\..\\escaped", str(target)]:
        done = call("run", "--fmu", pack(tmp_path / "hostile.fmu", entries | {name: b"x"}), *MAP)
        assert (done.returncode, "outside its folder" in done.stderr, target.exists()) == (2, True, False)

    link = zipfile.ZipInfo("resources/up")
    link.create_system, link.external_attr = 3, 0o120777 << 16
    with zipfile.ZipFile(pack(tmp_path / "hostile.fmu", entries), "a") as archive:
        archive.writestr(link, str(tmp_path))
    assert "symbolic link" in call("run", "--fmu", "hostile.fmu", *MAP).stderr


@pytest.mark.parametrize(("stated", "cause"), [(3 << 30, "over the limit"), (100, "resources/zeros")])
def test_an_absurd_or_false_size_is_refused(call: Any, fmu: Path, stated: int, cause: str) -> None:
    with zipfile.ZipFile(fmu, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("resources/zeros", bytes(1 << 20))
        archive.getinfo("resources/zeros").file_size = stated
    done = call("run", "--fmu", fmu, *MAP)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


def test_a_damaged_archive_never_panics(call: Any, fmu: Path) -> None:
    sound, chance = fmu.read_bytes(), random.Random(0)
    for _ in range(15):
        damaged = bytearray(sound)
        damaged[-chance.randrange(1, 200)] = chance.randrange(256)
        fmu.write_bytes(damaged)
        assert call("run", "--fmu", fmu, *MAP, "--set", "duration=0.1").returncode in (0, 2)


@pytest.fixture(params=["pythonfmu", "pythonfmu3"])
def python_fmu(request: pytest.FixtureRequest, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    built = in_python(request.param, tmp_path)
    monkeypatch.setenv("LD_PRELOAD", python_library())
    return built


def test_a_python_fmu_is_matched_by_name(run: Any, call: Any, python_fmu: Path) -> None:
    arguments: list[str | Path] = ["--fmu", python_fmu, "--fmu-set", "damping=6"]
    own, outside = run(SCENARIO).trace, run(SCENARIO, *arguments).trace
    np.testing.assert_allclose(outside["arm.pto"], own["arm.pto"], rtol=0, atol=1e-12)
    done = call("campaign", "--threads", "2", *arguments)
    assert (done.returncode, json.loads(done.stdout)["outcomes"]) == (0, {"completed": 6})


def test_a_python_fmu_is_an_estimator_in_a_suite(
    run: Any, call: Any, python_fmu: Path, tmp_path: Path
) -> None:
    result = run(SCENARIO + 'estimator.kind = "outside"', "--fmu", python_fmu)
    trace = result.trace
    np.testing.assert_allclose(trace["arm.excitation_estimate"], 90 * trace["arm.position"], atol=1e-12)
    assert any("estimat" in name for name in result.summary["metrics"])

    (tmp_path / "suite.toml").write_text('scenario = "base.toml"\ntest = [{ name = "a" }, { name = "b" }]')
    done = call("suite", "--fmu", python_fmu, on="suite.toml")
    assert (done.returncode, json.loads(done.stdout)["passed"]) == (0, True)


def test_scipy_loads_the_trace_to_the_last_bit(run: Any) -> None:
    result = run(SCENARIO, "--mat", "--set", "duration=100")
    saved = {name: value for name, value in loadmat(result.out / "trace.mat").items() if name[0] != "_"}
    trace = result.trace
    assert list(saved) == [name.replace(".", "_") for name in trace]
    for column, values in zip(saved.values(), trace.values(), strict=True):
        np.testing.assert_array_equal(column, values[:, None])

"""The importer against FMI 2.0 and 3.0, with an FMU that aborts on any call out of order."""

import json
import math
import platform
import re
import subprocess

import numpy as np
import pytest
from fmpy import read_model_description
from fmus import HERE, pack

SCENARIO = 'device = "wavestar"\nduration = 0.1\ncontroller.period = 0.01\ninitial.arm = 0.125'
WARNING, DISCARD, ERROR, FATAL, PENDING, TERMINATES = range(1, 7)
WARNS_SILENTLY, EXITS, CRASHES, HANGS, LOGS_PLAIN_TEXT, RETURNS_EARLY = range(7, 13)
COMPLAINT = "position is high in channel #4: -7 x 5% 1 2 3 4 5 6 7 8 9.25 1.0e+04"
UNITS = f"""
    <Unit name="rad"><BaseUnit rad="1"/></Unit>
    <Unit name="turn of the knob"><BaseUnit rad="1" factor="{math.pi / 7}"/></Unit>
    <Unit name="from the stop"><BaseUnit rad="1" offset="0.3"/></Unit>
    <Unit name="angle"><BaseUnit rad="1"/></Unit>
    <Unit name="length"><BaseUnit m="1"/></Unit>
    <Unit name="J/rad"><BaseUnit kg="1" m="2" s="-2" rad="-1"/></Unit>
    <Unit name="Nm"><BaseUnit/></Unit>
    <Unit name="deg"/><Unit name="mrad"/><Unit name="m"/><Unit name="N"/><Unit name="ms"/><Unit name="notch"/>
"""
CATEGORIES = ["logStatusWarning", "logStatusError", "logEvents"]
both = pytest.mark.parametrize("version", [2, 3])


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strict")
    for version in (2, 3):
        compiler = ["cc", "-shared", "-fPIC", f"-DFMI={version}", HERE / "strict.c"]
        subprocess.run([*compiler, "-o", folder / f"{version}.so"], check=True)
    return {version: (folder / f"{version}.so").read_bytes() for version in (2, 3)}


def variable(version, kind, name, reference, causality, typed="", inner="", more=""):
    fixed = 'variability="fixed"' if "arameter" in causality else ""
    discrete = 'variability="discrete"' if kind != "Float64" and not fixed else ""
    common = f'name="{name}" valueReference="{reference}" causality="{causality}" {fixed} {discrete} {more}'
    if version == 3:
        return f"<{kind} {common} {typed}>{inner}</{kind}>"
    kind = {"Float64": "Real", "Int32": "Integer"}.get(kind, kind)
    return f"<ScalarVariable {common}><{kind} {typed}/></ScalarVariable>"


def description(version, extra, position, force, time):
    items = '<Item name="soft" value="1"/><Item name="hard" value="7"/>'
    if version == 2:
        head, unknown = 'guid="x"', '<Outputs><Unknown index="2"/></Outputs>'
        unknown += '<InitialUnknowns><Unknown index="2"/></InitialUnknowns>'
        types = '<SimpleType name="Degrees"><Real unit="deg"/></SimpleType>'
        types += f'<SimpleType name="Mode"><Enumeration>{items}</Enumeration></SimpleType>'
    else:
        head, unknown = 'instantiationToken="x"', '<Output valueReference="1"/>'
        unknown += '<InitialUnknown valueReference="1"/>'
        types = (
            f'<Float64Type name="Degrees" unit="deg"/><EnumerationType name="Mode">{items}</EnumerationType>'
        )
    variables = [
        ("Float64", "position", 0, "input", f'start="0" {position}'),
        ("Float64", "pto", 1, "output", force),
        ("Int32", "behaviour", 2, "parameter", 'start="0"'),
        ("Float64", "t", 99, "independent", time),
        *extra,
    ]
    return f"""<fmiModelDescription fmiVersion="{version}.0" modelName="strict" {head}>
        <CoSimulation modelIdentifier="strict"/>
        <UnitDefinitions>{UNITS}</UnitDefinitions><TypeDefinitions>{types}</TypeDefinitions>
        <LogCategories>{"".join(f'<Category name="{name}"/>' for name in CATEGORIES)}</LogCategories>
        <ModelVariables>{"".join(variable(version, *each) for each in variables)}</ModelVariables>
        <ModelStructure>{unknown}</ModelStructure></fmiModelDescription>"""


@pytest.fixture
def strict(wavetank, libraries, tmp_path):
    """Runs the FMU, with `values` set. Its description must pass the standard's XML schema."""
    (tmp_path / "scenario.toml").write_text(SCENARIO)

    def strict(version, *arguments, extra=(), position="", force="", time="", command="run", **values):
        system = "linux64" if version == 2 else f"{platform.machine()}-linux"
        xml = description(version, extra, position, force, time).encode()
        entries = {"modelDescription.xml": xml, f"binaries/{system}/strict.so": libraries[version]}
        read_model_description(str(pack(tmp_path / "strict.fmu", entries)), validate=True)
        words = [wavetank, command, "scenario.toml", "--json", "--fmu", "strict.fmu", *arguments]
        words += [f"--fmu-set={name}={value}" for name, value in values.items()]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert "forbidden" not in done.stderr
        done.summary = json.loads(done.stdout) if done.returncode < 2 else None
        done.calls = re.findall(r"^call (\w+)", done.stderr, re.MULTILINE)
        return done

    return strict


@both
def test_inputs_are_set_during_initialisation(strict, version):
    """The FMU's force is the position that it had when initialisation ended."""
    done = strict(version)
    assert done.summary["metrics"]["arm.peak_pto"] == 0.125
    assert done.calls == ["EnterInitializationMode", "ExitInitializationMode", "Terminate", "FreeInstance"]
    assert set(re.findall(r"category (\w+)", done.stderr)) == set(CATEGORIES[:2])
    assert "warning" not in done.stderr
    assert strict(version, "--fmu-set=position=0.5").summary["metrics"]["arm.peak_pto"] == 0.5


@both
@pytest.mark.parametrize(
    ("attributes", "refusal"),
    [
        ({"position": 'declaredType="Degrees"'}, "is in deg"),
        ({"position": 'unit="mrad"'}, "is in mrad"),
        ({"position": 'unit="m"'}, "is in m, but arm.position is in rad"),
        ({"position": 'unit="turn of the knob"'}, "defined as 0.448"),
        ({"position": 'unit="from the stop"'}, "offset by 0.3"),
        ({"position": 'unit="length"'}, "defined as 1 m"),
        ({"force": 'unit="N"'}, "is in N, but arm.pto is in N m"),
        ({"force": 'unit="angle"'}, "is in angle"),
        ({"time": 'unit="ms"'}, "is in ms"),
    ],
)
def test_a_unit_that_is_not_the_signals_is_refused(strict, version, attributes, refusal):
    done = strict(version, **attributes)
    assert (done.returncode, refusal in done.stderr) == (2, True), done.stderr


@both
def test_si_passes_under_any_name_and_an_unknown_unit_gets_a_warning(strict, version):
    for position, force in [('declaredType="Degrees" unit="rad"', "J/rad"), ('unit="angle"', "Nm")]:
        done = strict(version, position=position, force=f'unit="{force}"')
        assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr
    assert "notch, which is not a known unit" in strict(version, position='unit="notch"').stderr


@both
@pytest.mark.parametrize(
    ("behaviour", "reason", "last_calls"),
    [
        (DISCARD, f"(Discard): {COMPLAINT}", ["Terminate", "FreeInstance"]),
        (ERROR, f"(Error): {COMPLAINT}", ["FreeInstance"]),
        (FATAL, f"(Fatal): {COMPLAINT}", []),
        (TERMINATES, "asked to terminate", ["Terminate", "FreeInstance"]),
        (EXITS, "exited with status 0 in its step at 0.02 s", []),
        (CRASHES, "SIGABRT", []),
        (HANGS, "hung in its step at 0.02 s", []),
    ],
)
def test_a_failed_step_loses_the_controller(strict, version, behaviour, reason, last_calls):
    timeout = 0.5 if behaviour == HANGS else 60
    done = strict(version, f"--set=bridge.timeout={timeout}", behaviour=behaviour)
    assert (done.returncode, done.summary["outcome"]) == (1, "controller-lost")
    assert reason in done.summary["reason"]
    assert done.calls[2:] == last_calls
    assert ("last words" in done.stderr) == (behaviour == CRASHES)


@both
@pytest.mark.parametrize(
    ("behaviour", "warning"),
    [(WARNING, COMPLAINT), (WARNS_SILENTLY, "returned Warning"), (LOGS_PLAIN_TEXT, "100% saturated [2J")],
)
def test_a_warning_is_shown_once_and_the_run_goes_on(strict, version, behaviour, warning):
    done = strict(version, behaviour=behaviour)
    assert (done.returncode, done.stderr.count(warning)) == (0, 1), done.stderr


def test_a_pending_step_is_awaited_and_an_early_return_is_not_taken_for_a_whole_step(strict):
    assert strict(2, behaviour=PENDING).returncode == 0
    assert "returned early" in strict(3, behaviour=RETURNS_EARLY).summary["reason"]


@both
def test_a_campaign_goes_on_after_fatal_and_its_warnings_are_limited(strict, version):
    done = strict(version, "--set=campaign.plants=30", command="campaign", behaviour=FATAL)
    assert done.summary["outcomes"] == {"controller-lost": 30}
    assert done.stderr.count("the FMU reports an error") == 20


@both
def test_enumerations_strings_and_start_values_can_be_set(strict, version):
    start = ('start=""', "") if version == 2 else ("", '<Start value=""/>')
    extra = [
        ("Enumeration", "mode", 4, "parameter", 'declaredType="Mode" start="1"'),
        ("Enumeration", "switch", 5, "input", 'declaredType="Mode" start="1"'),
        ("String", "table", 6, "parameter", *start),
        ("Float64", "state", 7, "local", 'start="0" min="-1" max="1"', "", 'initial="exact"'),
    ]
    integer, real = ("Integer", "Real") if version == 2 else ("Int64", "Float64")
    done = strict(version, extra=extra, mode="hard", switch=1, table="my gains.csv", state=-0.5)
    assert {f"{integer} 7", f"{integer} 1", "String my gains.csv", f"{real} -0.5"} <= set(
        done.stderr.splitlines()
    )
    unset = strict(version, extra=extra)
    assert (unset.returncode, "`switch` keeps its start value" in unset.stderr) == (0, True)
    assert "one of soft (1), hard (7)" in strict(version, extra=extra, mode=2).stderr
    assert "from -1.0 to 1.0" in strict(version, extra=extra, state=2).stderr


def test_every_integer_type_takes_its_whole_range_and_no_more(strict):
    kinds = {
        f"{sign}Int{bits}": np.iinfo(f"{sign.lower()}int{bits}")
        for sign in ("", "U")
        for bits in (8, 16, 32, 64)
    }
    pair = '<Dimension start="2"/>'
    extra = [(kind, kind, 4 + index, "parameter", 'start="0 0"', pair) for index, kind in enumerate(kinds)]
    done = strict(3, extra=extra, **{kind: f"{limits.min} {limits.max}" for kind, limits in kinds.items()})
    for kind, limits in kinds.items():
        assert f"{kind} {limits.min}\n{kind} {limits.max}\n" in done.stderr
    assert "from -128 to 127" in strict(3, extra=extra, Int8="0 128").stderr


def test_small_integers_and_aliases_can_be_signals(strict):
    extra = [
        ("Int8", "u", 4, "input", 'start="0"'),
        ("Float64", "In1", 5, "input", 'start="0" min="0.2"', '<Alias name="arm_position"/>'),
    ]
    done = strict(3, "--fmu-map=u=time", extra=extra)
    assert (done.returncode, "Float64 0.125" in done.stderr) == (0, True), done.stderr
    assert "`In1` is given 0.125, outside its range" in done.stderr
    overflowed = strict(3, "--fmu-map=u=time", "--set=duration=130", "--set=controller.period=1", extra=extra)
    assert "Int8, which cannot hold 128" in overflowed.summary["reason"]


def test_a_structural_parameter_is_set_in_configuration_mode_and_sizes_its_arrays(strict):
    extra = [
        ("UInt64", "n", 3, "structuralParameter", 'start="1"'),
        ("Float32", "gains", 4, "parameter", 'start="0"', '<Dimension valueReference="3"/>'),
    ]
    done = strict(3, extra=extra, gains="1 2 3", n=3)
    assert done.calls[:3] == ["EnterConfigurationMode", "ExitConfigurationMode", "EnterInitializationMode"]
    assert "Float32 1\nFloat32 2\nFloat32 3\n" in done.stderr
    assert "each of its 2 elements" in strict(3, extra=extra, gains="1 2 3", n=2).stderr


def test_an_input_clock_is_refused(strict):
    done = strict(3, extra=[("Clock", "tick", 4, "input", 'intervalVariability="triggered"')])
    assert (done.returncode, "ticks no clocks" in done.stderr) == (2, True)


def test_the_elements_of_a_matrix_can_be_mapped(strict):
    extra = [("Float64", "u[1,2]", 4, "input", 'start="0"')]
    assert "Real 0.125" in strict(2, "--fmu-map=u[1,2]=arm.position,pto=arm.pto", extra=extra).stderr

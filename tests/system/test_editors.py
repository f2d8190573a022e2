"""The JSON Schema agrees with the reader of scenarios, and the completions work in a real shell."""

import json
import re
import subprocess
import tomllib

import pytest
from jsonschema import Draft7Validator

# What each table needs beside its kind, before the reader gets as far as a stray key.
NEEDS = {
    "sea": {
        "regular": {"height": 0.1, "period": 1.4},
        "jonswap": {"hs": 0.05, "tp": 1.4},
        "white-noise": {"hs": 0.05, "omega_min": 2, "omega_max": 6},
    },
    "controller": {kind: {} for kind in ("lite-con", "moment", "moment-robust", "mpc")}
    | {"pi": {"match_omega": 4}},
    "estimator": {kind: {} for kind in ("kalman", "harmonic-oscillator", "uio", "pad2ef", "w2ef")},
    "family": {"parametric": {"spread.mass": 0.1}, "multiplicative": {"weight": 0.1}},
}
PLAIN = ["", "rig", "rig.tank", "bridge", "can", "score", "campaign", "case"]


@pytest.fixture(scope="module")
def schema(wavetank):
    schema = json.loads(subprocess.run([wavetank, "schema"], check=True, capture_output=True).stdout)
    Draft7Validator.check_schema(schema)
    return schema


def faults(schema, scenario):
    return [f"{list(error.path)}: {error.message}" for error in Draft7Validator(schema).iter_errors(scenario)]


def test_every_shipped_scenario_is_valid_as_written_and_as_resolved(schema, wavetank, root):
    for path in sorted((root / "scenarios" / "runs").glob("*.toml")):
        assert faults(schema, tomllib.loads(path.read_text())) == [], path.name
        checked = subprocess.run([wavetank, "check", path.stem, "--json"], check=True, capture_output=True)
        assert faults(schema, json.loads(checked.stdout)["scenario"]) == [], path.name


@pytest.mark.parametrize(
    "slip",
    [
        "controller.dampnig = 3",
        "sea.kind = 'jonswp'",
        "sea.hs = '6 cm'",
        "require.mean_power.least = 0",
        "seed = -1",
    ],
)
def test_a_slip_is_caught(schema, slip):
    assert len(faults(schema, tomllib.loads(f"device = 'wavestar'\nduration = 1\n{slip}"))) == 1


def test_the_schema_knows_every_key_that_the_reader_offers(schema, wavetank):
    cases = [(table, {}) for table in PLAIN]
    cases += [
        (table, {"kind": kind, **keys}) for table, kinds in NEEDS.items() for kind, keys in kinds.items()
    ]
    for table, keys in cases:
        changes = [f"{table}.{key}={value}".lstrip(".") for key, value in (keys | {"qqqqqqqq": 1}).items()]
        usual = ["duration=20", "family.kind=multiplicative", "family.weight=0.1"][
            : 1 if table == "family" else 3
        ]
        command = [wavetank, "check", "point-absorber", *(f"--set={change}" for change in usual + changes)]
        told = subprocess.run(command, capture_output=True, text=True).stderr
        assert "no key `qqqqqqqq`" in told, told
        known = schema
        for part in filter(None, table.split(".")):
            known = known["properties"][part]
        offered = re.search(r"choose from: (.*)", told)[1].split(", ")
        assert set(offered) - set(known["properties"]) == set(), (table, keys)


def test_bash_completes_commands_and_options(wavetank):
    script = f"""
        source <('{wavetank}' completions bash)
        finish() {{
            COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
            _wavetank wavetank "${{!#}}" "${{@: -2:1}}"
            echo $COMPREPLY
        }}
        finish wavetank camp
        finish wavetank run --real
    """
    assert subprocess.run(["bash", "-c", script], capture_output=True, text=True).stdout.split() == [
        "campaign",
        "--realtime",
    ]

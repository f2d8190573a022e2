"""Records a release's metrics on short seeded scenarios. tests/formats.rs holds later ones to them.

python tools/release/record_metrics.py BINARY > tests/formats/N/metrics.jsonl
"""

import json
import subprocess
import sys

SHORT = "duration=14 score.from=4 sea.ramp=2 seed=3"
ABSORBER, WAVESTAR = f"point-absorber {SHORT}", f"wavestar {SHORT}"
BARGE = "hinge-barge duration=10 score.from=3 sea.ramp=2 seed=3"
NO_HULL = "rig.preset=lab rig.wetted_hull=false"
BALANCE = "score.energy_balance=true"
SENSOR = 'signal="arm.position"'

# A scenario, then its keys as `--set` takes them, and options.
LINEAR = [
    f"{ABSORBER} {BALANCE}",
    f"{WAVESTAR} {BALANCE} require.mean_power={{min=0,from=6,to=9}}",
    f"{BARGE} {BALANCE}",
    "hinge-barge-identified duration=10 campaign.plants=4 --case=3",
    f"{WAVESTAR} device=wavestar-fourth-order estimator.kind=harmonic-oscillator",
    f"{ABSORBER} campaign.plants=5 campaign.realisations=2 --case=7",
    f"{WAVESTAR} campaign.plants=5 --case=1 estimator.kind=kalman",
    f"{BARGE} campaign.plants=3 --case=2 estimator.kind=random-walk",
    f"{ABSORBER} family.kind=additive family.weight={{numerator=[0.02,0],denominator=[1,4,25]}} --case=0",
    f"{WAVESTAR} controller.kind=lite-con",
    f"{WAVESTAR} controller.kind=lite-con estimator.kind=kalman",
    f"{ABSORBER} controller.kind=moment sea.repeat=14",
    f"{ABSORBER} controller.kind=moment-robust sea.repeat=14",
    f"{ABSORBER} controller.kind=mpc duration=8",
    f"{ABSORBER} estimator.kind=uio",
    f"{ABSORBER} estimator.kind=w2ef",
    "regular-wave duration=10 score.from=5",
    "free-decay duration=5",
    "fixed-body duration=10",
    "forced-multisine duration=10",
    "forced-steps duration=10 seed=2",
]
RIG = [
    f"{ABSORBER} rig=lab {BALANCE} estimator.kind=pad2ef",
    f"{ABSORBER} {NO_HULL} estimator.kind=kalman controller.kind=lite-con",
    f"{ABSORBER} rig.end_stops.heave.travel=0.012 rig.drag.heave=40 {BALANCE}",
    f"{WAVESTAR} rig.drag.arm=2 rig.friction.arm=0.2 rig.pto.arm.max_force=2 {BALANCE}",
    f"{WAVESTAR} {NO_HULL} campaign.plants=5 --case=1",
    f"wavestar-lab {SHORT} {BALANCE}",
    "wecccomp duration=10 score.from=4 sea.ramp=2",
    f"{BARGE} {NO_HULL} {BALANCE}",
    "hinge-barge-identified duration=10 rig=lab",
    "fixed-body duration=6 rig=lab",
    *(
        f"{WAVESTAR} {NO_HULL} fault=[{{{fault}}}]"
        for fault in [
            f'kind="sensor-stuck",{SENSOR},at=6,duration=2',
            f'kind="sensor-spiking",{SENSOR},size=0.05,probability=0.02,at=5',
            f'kind="sensor-reversed",{SENSOR},at=8,duration=0.5',
            'kind="pto-weak",strength=0.4,mean_interval=2,duration=1',
            'kind="pto-jammed",at=7,duration=3',
            'kind="frames-lost",probability=0.3,at=2',
            'kind="frames-delayed",delay=0.03,at=5',
            'kind="bus-silent",at=6,duration=2',
        ]
    ),
    f'{WAVESTAR} fault=[{{kind="sensor-dead",{SENSOR},reads=0.02,at=[5,8]}}] '
    'require."arm.peak_pto"={max=9,after="sensor-dead",from=0.1,to=2}',
]


def record(binary: str, run: str, tolerance: float) -> dict[str, object]:
    scenario, *rest = run.split()
    arguments = [scenario, *(word if word.startswith("--") else f"--set={word}" for word in rest)]
    finished = subprocess.run([binary, "run", "--json", *arguments], capture_output=True, text=True)
    if not finished.stdout:
        sys.exit(f"{run}: {finished.stderr}")
    summary = json.loads(finished.stdout)
    values = summary["metrics"]
    values |= {f"requirement {index}": each["value"] for index, each in enumerate(summary["requirements"])}
    return {
        "run": " ".join(arguments),
        "tolerance": tolerance,
        "outcome": summary["outcome"],
        "values": {name: value and float(f"{value:.8g}") for name, value in values.items()},
    }


if __name__ == "__main__":
    for runs, tolerance in [(LINEAR, 1e-6), (RIG, 0.01)]:
        for run in runs:
            print(json.dumps(record(sys.argv[1], run, tolerance), separators=(",", ":")))

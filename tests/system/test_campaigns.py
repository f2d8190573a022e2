"""Campaigns under real mishaps, with real controllers, and on a real Slurm."""

import csv
import itertools
import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from wavetank_client import Tank

HERE = Path(__file__).parent
CLIENTS = HERE.parents[1] / "bridge" / "clients"
SCENARIO = """
device = "point-absorber"
duration = 2.0
sea = { kind = "jonswap", hs = 0.04, tp = 1.4, ramp = 0.5 }
controller = { kind = "pi", damping = 20.0, stiffness = -100.0, period = 0.01 }
campaign = { plants = 12 }
"""
# It sums the velocity in a global that nothing resets, and reads every signal that lanes can give.
FIRMWARE = r"""
#include <math.h>
#include <stdio.h>
#include "wavetank_plugin.h"
static double sum;
static char fault;
void *wavetank_plugin_create(const wavetank_setup *setup) { fault = *setup->options; return &sum; }
int wavetank_plugin_step(void *self, double time, const double *sensors, double *commands) {
    sum += sensors[0];
    commands[0] = -20 * sensors[0] - sum + 3 * sensors[1] - 0.1 * sensors[2] + 0.2 * sensors[3];
    if (fault == 'n' && time >= 2.0) commands[0] = NAN;
    return fault == 's' && time > 1.0;
}
void wavetank_plugin_destroy(void *self) { puts("this is no part of the JSON"); }
"""
SENSORS = 'bridge.sensors=["heave.velocity", "elevation", "heave.excitation", "heave.pto"]'
# The sweep of the starting position tells it which case it has, whichever instance it is.
FICKLE = """
import os, time
from wavetank_client import Tank
with Tank() as tank:
    for sample in tank:
        start = sample.sensors[0] if sample.reset else start
        if sample.step == 50 and start == 0.02:
            os.abort()
        if sample.step == 50 and start == 0.04:
            time.sleep(1000)
        tank.send([float("nan") if start == 0.05 else -20 * sample.sensors[1]])
"""


class Folder:
    """A folder with a scenario in it, in which commands run."""

    def __init__(self, wavetank, path):
        self.wavetank, self.path = wavetank, path
        (path / "scenario.toml").write_text(SCENARIO)

    def command(self, out, *more):
        return [self.wavetank, "campaign", "scenario.toml", "--json", "--out", out, *more]

    def run(self, command, status=0, **options):
        done = subprocess.run(command, cwd=self.path, capture_output=True, text=True, timeout=400, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def campaign(self, out, *more, **options):
        return self.run(self.command(out, *more), **options)

    def column(self, out, name):
        with open(self.path / out / "cases.csv") as file:
            return [row[name] for row in csv.DictReader(file)]

    def results(self, out):
        return [
            (self.path / out / name).read_bytes() for name in ("cases.csv", "summary.json", "report.html")
        ]

    def library(self, source):
        self.run(["cc", "-O2", "-shared", "-fPIC", "-I", CLIENTS / "plugin", source, "-o", "plugin.so"])
        return ["--plugin", "plugin.so"]


@pytest.fixture
def folder(wavetank, tmp_path):
    return Folder(wavetank, tmp_path)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_campaign_resumes_to_the_same_bytes(folder, ending):
    slow = ["--set", "rig.drag.heave=1", "--set", "duration=10", "--set", "campaign.plants=100"]
    folder.campaign("whole", *slow)
    rows = folder.path / "out" / "cases.csv"
    with subprocess.Popen(
        folder.command("out", *slow), cwd=folder.path, stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not (rows.exists() and rows.read_text().count("\n") > 3):
            time.sleep(0.002)
        process.send_signal(signal.SIGSTOP)
        try:
            assert "another campaign" in folder.campaign("out", *slow, status=2).stderr
        finally:
            process.send_signal(ending)
            process.send_signal(signal.SIGCONT)
    assert process.returncode != 0 and not (folder.path / "out" / "summary.json").exists()
    assert "resuming" in folder.campaign("out", *slow).stderr
    assert folder.results("out") == folder.results("whole")


@pytest.mark.parametrize("room", [100, 3000, 9000])
def test_a_campaign_that_runs_out_of_room_says_so_and_resumes(folder, room):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    folder.campaign("whole")
    assert "cannot write" in folder.campaign("out", status=2, preexec_fn=limit).stderr
    folder.campaign("out")
    assert folder.results("out") == folder.results("whole")


@pytest.mark.parametrize("threads", ["1", "3"])
def test_a_controller_that_crashes_or_hangs_costs_one_case(folder, threads):
    (folder.path / "fickle.py").write_text(FICKLE)
    sweep = "campaign={ sweep = { initial.heave = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06] } }"
    options = ["--set", sweep, "--set", "bridge.timeout=3", "--threads", threads]
    environment = os.environ | {"PYTHONPATH": str(CLIENTS / "python")}
    done = folder.campaign("out", *options, "--", sys.executable, "fickle.py", env=environment)
    good, lost = "completed", "controller-lost"
    assert folder.column("out", "outcome") == [good, lost, good, lost, "controller-fault", good]
    assert "case 1 ended as controller-lost" in done.stderr

    (folder.path / "fickle.py").write_text(FICKLE + "\n")
    refusal = folder.campaign("out", *options, "--", sys.executable, "fickle.py", status=2)
    assert "fickle.py differs" in refusal.stderr


def test_a_program_on_the_path_is_checked_on_resuming(folder):
    program = folder.path / "bin" / "mine"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\nexec {folder.wavetank} controller scenario.toml\n")
    program.chmod(0o755)
    environment = os.environ | {"PATH": f"{program.parent}:{os.environ['PATH']}"}
    folder.campaign("out", "--", "mine", env=environment)
    program.write_text("#!/bin/sh\n")
    assert "mine differs" in folder.campaign("out", "--", "mine", env=environment, status=2).stderr


def test_a_board_that_stays_away_stops_the_campaign_to_be_resumed_at_any_address(folder):
    def serve(address, runs):
        words = [
            "campaign",
            "scenario.toml",
            "--json",
            "--out",
            "out",
            "--set",
            "bridge.timeout=2",
            "--udp",
            address,
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([folder.wavetank, *words], cwd=folder.path, **pipes) as campaign:
            waiting = next(line for line in campaign.stderr if line.startswith("waiting"))
            with Tank(waiting.split()[-1]) as tank:
                for _ in itertools.takewhile(lambda sample: sample.run < runs, tank):
                    tank.send([0.0])
            return json.loads(campaign.communicate()[0])

    first = serve("127.0.0.1:0", 3)
    assert (first["outcomes"], first["passed"]) == ({"completed": 3, "controller-lost": 1}, False)
    assert serve("0", 12)["outcomes"] == {"completed": 11, "controller-lost": 1}


@pytest.mark.parametrize("device", ["point-absorber", "hinge-barge"])
def test_the_example_plugin_is_the_built_in_pi(folder, device):
    changes = ["--set", f"device={device}", "--set", "controller.stiffness=-5"]
    plugin = [*folder.library(CLIENTS / "plugin" / "pi.c"), "--plugin-options", "20 -5"]
    folder.campaign("inside", *changes)
    folder.campaign("outside", *changes, *plugin)
    assert set(folder.column("outside", "outcome")) == {"completed"}
    assert folder.column("outside", "mean_power") == folder.column("inside", "mean_power")


def test_firmware_with_globals_starts_afresh_in_every_case(folder):
    (folder.path / "firmware.c").write_text(FIRMWARE)
    plugin = ["--set", SENSORS, *folder.library("firmware.c")]
    folder.campaign("one", "--threads", "1", *plugin)
    folder.campaign("three", "--threads", "3", *plugin)
    assert folder.results("one") == folder.results("three")
    alone = json.loads(
        folder.run([folder.wavetank, "run", "scenario.toml", "--case", "10", "--json", *plugin]).stdout
    )
    assert float(folder.column("one", "mean_power")[10]) == alone["metrics"]["mean_power"]
    for fault, outcome in [("nan", "controller-fault"), ("status", "controller-lost")]:
        summary = json.loads(folder.campaign(fault, *plugin, "--plugin-options", fault).stdout)
        assert summary["outcomes"] == {outcome: 12}


def test_a_library_that_is_no_plugin_is_refused_before_anything_is_written(folder):
    def refusal(*link):
        return folder.campaign("out", *link, status=2).stderr

    (folder.path / "empty.c").write_text("int nothing;")
    assert "exports no wavetank_plugin_create" in refusal(*folder.library("empty.c"))
    assert "cannot use the plugin empty.c" in refusal("--plugin", "empty.c")
    assert "refused" in refusal(*folder.library(CLIENTS / "plugin" / "pi.c"), "--plugin-options", "strong")
    assert not (folder.path / "out").exists()


def test_slurm_runs_the_shards_and_merges_them_and_a_lost_one_is_named_and_resumed(folder):
    folder.campaign("whole", "--set", "description=it's $HOME")
    (folder.path / "cluster.sh").write_text("""
        set -e
        submit() {
            "$wavetank" campaign scenario.toml --set "description=it's \\$HOME" \\
                --out 'on 100%j' --slurm 3 --sbatch=--quiet "$@"
        }
        wavetank=$1
        submit --sbatch=--partition=absent 2>refused.txt && exit 9
        submit --json --sbatch=--hold >jobs.json
        array=$(sed 's/.*"array_job":"\\([0-9]*\\)".*/\\1/' jobs.json)
        merge=$(sed 's/.*"merge_job":"\\([0-9]*\\)".*/\\1/' jobs.json)
        scancel "${array}_1"
        scontrol release "${array}_0,${array}_2,$merge"
        while [ -n "$(squeue --noheader)" ]; do sleep 0.5; done
        cp 'on 100%j/slurm/merge.log' first-merge.log
        submit --wait --json
    """)
    done = folder.run([HERE / "with-slurm", "bash", "cluster.sh", folder.wavetank])
    assert "sbatch refused" in (folder.path / "refused.txt").read_text()
    assert "shard 1/3 is missing" in (folder.path / "first-merge.log").read_text()
    assert json.loads(done.stdout)["outcomes"] == {"completed": 12}
    assert "12 completed" in (folder.path / "on 100%j/slurm/merge.log").read_text()
    assert folder.results("on 100%j") == folder.results("whole")

"""A plugin that exits, crashes or hangs loses its case and nothing else."""

import csv
import json
import signal
import subprocess
from pathlib import Path

import pytest

HEADER = Path(__file__).parents[2] / "bridge/clients/plugin"
SCENARIO = """
device = "point-absorber"
duration = 1.0
sea = { kind = "jonswap", hs = 0.04, tp = 1.4, ramp = 0.5 }
controller.period = 0.01
initial.heave = 0.02
"""
SWEEP = "--set=campaign.sweep.initial.heave=[0.0, 0.02, 0.01]"
# Its options are what goes wrong and when. In a step, that is at 0.5 s of a run that starts at 0.02 m.
PLUGIN = r"""
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include "wavetank_plugin.h"
static const char *options;
static double start;
static int recurse(int depth) {
    volatile char room[4096] = {0};
    return depth < 0 ? 0 : recurse(depth + 1) + room[0];
}
static void fail(const char *when) {
    if (!strstr(options, when)) return;
    if (strstr(options, "once") && !fopen("failed", "wx")) return;
    if (strstr(options, "fork") && fork() == 0) for (;;) pause();
    if (strstr(options, "_exit")) _exit(0);
    if (strstr(options, "exit")) exit(0);
    if (strstr(options, "null")) *(volatile int *)0 = 1;
    if (strstr(options, "recurse")) recurse(0);
    if (strstr(options, "kill")) raise(SIGKILL);
    fprintf(stderr, "hanging as %d\n", getpid());
    for (;;) pause();
}
__attribute__((constructor)) static void loaded(void) { if (getenv("EXIT_ON_LOAD")) exit(0); }
void *wavetank_plugin_create(const wavetank_setup *setup) {
    options = setup->options;
    fail("create");
    return &start;
}
int wavetank_plugin_step(void *self, double time, const double *sensors, double *commands) {
    if (time == 0) start = sensors[0];
    if (time >= 0.5 && start == 0.02) fail("step");
    commands[0] = -20 * sensors[1];
    return 0;
}
void wavetank_plugin_destroy(void *self) { printf("destroyed"); fail("destroy"); }
"""
FAILURES = {
    "exit": "exited with status 0",
    "_exit": "exited with status 0",
    "fork exit": "exited with status 0",
    "null": "SIGSEGV",
    "recurse": "SIGSEGV",
    "kill": "SIGKILL",
    "hang": "timeout after 0.5 s",
}


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    source = tmp_path_factory.mktemp("plugin") / "plugin.c"
    source.write_text(PLUGIN)
    subprocess.run(
        ["cc", "-g", "-shared", "-fPIC", "-I", HEADER, source, "-o", source.with_suffix(".so")], check=True
    )
    return source.with_suffix(".so")


@pytest.fixture
def words(wavetank, plugin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scenario.toml").write_text(SCENARIO)

    def words(command, options, *more, on="scenario.toml"):
        short = ["--set=bridge.timeout=0.5"] if "hang" in options else []
        return [
            wavetank,
            command,
            on,
            "--json",
            *short,
            "--plugin",
            plugin,
            "--plugin-options",
            options,
            *more,
        ]

    return words


@pytest.fixture
def tank(words):
    """Reading the output to its end also shows that no process was left behind."""

    def tank(*arguments, **options):
        done = subprocess.run(words(*arguments, **options), capture_output=True, text=True, timeout=120)
        done.summary = json.loads(done.stdout) if done.stdout else None
        return done

    return tank


def rows(out):
    with open(f"{out}/cases.csv") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("failure", FAILURES)
def test_a_run_ends_as_lost_with_the_cause_and_keeps_its_trace(tank, failure):
    done = tank("run", f"{failure} step", "--out=out")
    assert (done.returncode, done.summary["outcome"], done.summary["passed"]) == (1, "controller-lost", False)
    assert FAILURES[failure] in done.summary["reason"] and "in its step at 0.5 s" in done.summary["reason"]
    assert len(Path("out/trace.csv").read_text().splitlines()) > 50


@pytest.mark.parametrize("failure", ["exit", "null", "hang"])
def test_a_campaign_loses_only_the_guilty_cases(tank, failure):
    more = [SWEEP, "--set=campaign.plants=2", "--set=campaign.require.incomplete.max=0"]
    assert tank("campaign", "", *more, "--out=sound").returncode == 0
    done = tank("campaign", f"{failure} step", *more, "--out=out", "--threads=2")
    assert (done.returncode, done.summary["outcomes"]) == (1, {"completed": 4, "controller-lost": 2})
    assert (
        f"case 2 ended as controller-lost: {tank('run', f'{failure} step').summary['reason']}" in done.stderr
    )
    assert [row["outcome"] for row in rows("out")[2:4]] == ["controller-lost"] * 2
    assert rows("out")[:2] + rows("out")[4:] == rows("sound")[:2] + rows("sound")[4:]


def test_a_crash_that_does_not_recur_still_loses_its_case(tank):
    done = tank("campaign", "once null step", SWEEP, "--threads=1", "--out=out")
    assert [row["outcome"] for row in rows("out")] == ["completed", "controller-lost", "completed"]
    assert "not when the case ran alone" in done.stderr


def test_a_suite_goes_on_to_its_next_test(tank):
    tests = 'test = [{ name = "a" }, { name = "b", set.initial.heave = 0.0 }, { name = "c" }]'
    Path("suite.toml").write_text(f'scenario = "scenario.toml"\n{tests}')
    done = tank("suite", "exit step", on="suite.toml")
    assert done.returncode == 1
    assert [test["outcome"] for test in done.summary["tests"]] == [
        "controller-lost",
        "completed",
        "controller-lost",
    ]


def test_the_worst_plant_is_one_that_loses_the_controller(tank):
    done = tank("worst", "exit step", "--set=campaign.plants=3", "--budget=8")
    assert done.summary["worst"]["outcome"] == "controller-lost"


@pytest.mark.parametrize("failure", ["exit", "hang"])
def test_real_time_gives_no_false_pass_even_at_its_last_sample(tank, failure):
    done = tank("run", f"{failure} step", "--realtime", "--set=duration=0.51")
    assert (done.returncode, done.summary["outcome"]) == (1, "controller-lost")


def test_a_failure_while_starting_is_a_lost_controller(tank, monkeypatch):
    hung = tank("run", "hang create", "--set=bridge.start_timeout=0.5")
    assert "while it was starting: timeout after 0.5 s (bridge.start_timeout)" in hung.summary["reason"]
    assert tank("campaign", "null create", SWEEP).summary["outcomes"] == {"controller-lost": 3}
    monkeypatch.setenv("EXIT_ON_LOAD", "1")
    done = tank("run", "")
    assert (done.returncode, "status 0 while it was starting" in done.summary["reason"]) == (1, True)


def test_a_crash_after_the_run_is_a_warning(tank):
    done = tank("run", "null destroy")
    assert (done.returncode, "SIGSEGV" in done.stderr, "shutting down" in done.stderr) == (0, True, True)
    done = tank("campaign", "null destroy", SWEEP)
    assert (done.summary["outcomes"], "shutting down" in done.stderr) == ({"completed": 3}, True)


@pytest.mark.parametrize("command", ["run", "campaign"])
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_hung_plugin_dies_with_the_tank(words, command, ending):
    arguments = words(command, "step", "--set=bridge.timeout=1000")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        child = next(int(line.split()[-1]) for line in process.stderr if "hanging as" in line)
        assert child != process.pid
        process.send_signal(ending)
        output, _ = process.communicate(timeout=60)
    assert process.returncode != 0 and "controller-lost" not in json.loads(output or "{}").get("outcomes", {})
    assert ending == signal.SIGKILL or command == "campaign" or json.loads(output)["outcome"] == "interrupted"


def test_in_process_gives_the_same_run_and_no_false_pass(tank):
    apart, inside = tank("run", ""), tank("run", "", "--in-process")
    assert apart.summary["metrics"] == inside.summary["metrics"]
    assert "destroyed" in apart.stderr and "destroyed" in inside.stderr
    done = tank("run", "exit step", "--in-process")
    assert (done.returncode, "called exit in its step at 0.5 s" in done.stderr) == (1, True)
    assert tank("campaign", "", "--in-process").returncode == 2


def test_gdb_stops_at_the_crash_of_one_case(words):
    debugger = ["gdb", "-nx", "-batch", "-ex", "run", "-ex", "backtrace 2", "--args"]
    command = [*debugger, *words("run", "null step", SWEEP, "--case=1")]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert "SIGSEGV" in done.stdout and "in wavetank_plugin_step" in done.stdout

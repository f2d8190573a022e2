"""The Python package, from the checkout. test_install.py tries it from the wheel."""

import os
import re
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
import wavetank as package
from gymnasium.utils.env_checker import check_env
from wavetank.gym import TankEnv

SHORT = {"duration": 15.0}


@pytest.fixture(autouse=True)
def program(wavetank, monkeypatch):
    monkeypatch.setenv("WAVETANK", str(wavetank))


def pi(sample):
    return -6.0 * sample["arm.velocity"] - -30.0 * sample["arm.position"]


def test_a_run_gives_the_command_lines_results_as_arrays(run):
    result = package.run(
        "wavestar", {"duration": 15, "sea": {"kind": "regular", "height": 0.04, "period": 1.5}}
    )
    sets = ["duration=15", "sea.kind=regular", "sea.height=0.04", "sea.period=1.5"]
    expected = run("wavestar", *(f"--set={change}" for change in sets))
    assert result.passed and result.metrics == expected.summary["metrics"]
    assert all(np.array_equal(result.trace[name], column) for name, column in expected.trace.items())


def test_a_function_gives_the_built_in_pis_trace():
    own, built_in = package.run("wavestar", SHORT, controller=pi), package.run("wavestar", SHORT)
    assert np.array_equal(own.trace["arm.pto"], built_in.trace["arm.pto"]) and own.trace["arm.pto"].any()


def test_a_campaign_gives_its_cases_as_arrays_under_either_controller():
    changes = {
        **SHORT,
        "campaign.plants": np.int64(4),
        "family": {"kind": "parametric", "spread": {"mass": 0.2}},
    }
    own, built_in = (
        package.campaign("wavestar", changes, controller=pi),
        package.campaign("wavestar", changes),
    )
    assert own.outcomes == {"completed": 4} and list(own.cases["case"]) == [0, 1, 2, 3]
    assert own.cases["passed"].dtype == bool and own.cases["passed"].all()
    assert np.array_equal(own.cases["mean_power"], built_in.cases["mean_power"])
    assert own.cases["mean_power"][2] == package.run("wavestar", changes, case=2).metrics["mean_power"]


def test_a_used_folder_does_not_pass_for_another_functions_results(tmp_path):
    def power(controller, **options):
        changes = {**SHORT, "campaign.plants": 2}
        return package.campaign("wavestar", changes, controller=controller, out=tmp_path, **options).cases[
            "mean_power"
        ][0]

    first = power(pi)
    with pytest.raises(package.InputError, match="force=True"):
        power(lambda sample: 0.0)
    assert power(pi, resume=True) == first > power(lambda sample: 0.0, force=True) == 0


def test_bad_input_raises_a_failed_run_does_not_and_warnings_come_through():
    for controller in (None, pi):
        with pytest.raises(package.InputError, match="did you mean `damping`"):
            package.run("wavestar", {"controller.dampnig": 3}, controller=controller)
    assert package.run("wavestar", controller=lambda _: np.nan).outcome == "controller-fault"
    with pytest.warns(UserWarning, match="holds only around its resonance"):
        package.check("hinge-barge-identified")


def test_a_controllers_exception_reaches_the_caller_and_ends_the_tank():
    with pytest.raises(KeyError, match=r"does not send heave\.position"):
        package.run("wavestar", controller=lambda sample: sample["heave.position"])
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("scenario", ["wavestar-lab", "hinge-barge"])
def test_the_environment_passes_gymnasiums_checker(scenario):
    with gymnasium.make("wavetank/Tank-v0", scenario=scenario, max_force=5.0) as env:
        check_env(env.unwrapped)


def episode(env, policy, seed=None):
    (observation, start), total, ended = env.reset(seed=seed), 0.0, (False, False)
    while not any(ended):
        observation, reward, *ended, info = env.step(policy(observation))
        total += reward
    return total, ended, start, info["summary"]


def test_rewards_add_up_to_the_tanks_energy_and_each_reset_draws_another_plant():
    still = {"duration": 2.0, "score.from": 0, "sea.kind": "still", "initial.heave": 0.03}
    with TankEnv("point-absorber", 20.0, still) as env:
        episodes = [episode(env, lambda observation: -observation[1:], seed) for seed in (1, None, 1)]
        for total, ended, _, summary in episodes:
            assert ended == [False, True] and total == pytest.approx(summary["metrics"]["absorbed_energy"])
        assert episodes[0][0] == episodes[2][0] != episodes[1][0]
    with TankEnv("wavestar", 500.0) as env:
        _, ended, _, summary = episode(env, lambda _: np.ones(1))
        assert ended == [True, False] and summary["outcome"] == "diverged"


def test_the_example_tunes_a_better_controller(root):
    done = subprocess.run(
        [sys.executable, root / "bridge/clients/python/tune.py"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    best, first = map(float, re.findall(r"([\d.]+) J", done.stdout))
    assert best > 1.5 * first > 0

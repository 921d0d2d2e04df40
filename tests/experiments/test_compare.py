"""Comparisons: the choice of methods, the tuning, and rows that a run repeats."""

import csv
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from shadowprice import api
from shadowprice.agents.monitor.certificate import Sums
from shadowprice.algorithms import newton
from shadowprice.emulator.protocols import PROTOCOLS
from shadowprice.experiments import direct
from shadowprice.experiments.attempts import Attempts
from shadowprice.experiments.compare import Comparison, row_of
from shadowprice.experiments.trial import Trial

RULES = """
def gradient(market):
    return market.price + market.step * (market.demand - market.supply)

def broken(market):
    raise KeyError("no")
"""


def gradient(market):
    return market.price + market.step * (market.demand - market.supply)


def geometric(market):
    return market.price * (market.demand / market.supply) ** market.step


def stepless(market):
    return market.price * (market.demand / market.supply) ** 0.5


def timid(market):
    assert market.step < 1e-4
    return gradient(market)


def plan(scenario, *methods, **settings):
    scenario = api.load(scenario) if isinstance(scenario, str) else scenario
    return Comparison.of(scenario, methods, {"broker": "sim", **settings})


def methods_of(comparison):
    return [trial.settings.method for trial in comparison.trials]


def tuned(method, scenario="backbone", **settings):
    scenario = api.load(scenario) if isinstance(scenario, str) else scenario
    return row_of(Trial.simulated(scenario, method=method, **{"hold": 0, **settings}))


def fewest_rounds(method, steps):
    """A step that closes the gap by luck does not count."""
    attempts = Attempts(Trial.simulated(api.load("backbone"), method=method))
    tried = (attempts(float(step), lambda attempt: attempt.rounds >= 40) for step in steps)
    return min(attempt.rounds for attempt in tried if attempt.ending == "converged")


@pytest.mark.parametrize(
    ("example", "method"),
    [
        ("backbone", "admm"),
        ("backbone", "paper"),
        ("uplink", "newton"),
        ("bidding-crowd", "accelerated"),
        ("bands", "newton"),
    ],
)
def test_the_direct_loop_has_the_iterates_of_a_real_run(example, method):
    trial = Trial.simulated(api.load(example), method=method, rounds=6, cohort=1000)
    agents, history = direct.agents_of(trial.scenario, trial.settings), trial.carry_out().history
    assert direct.can_drive(agents)
    sums = [Sums.of(terms) for terms in islice(direct.rounds(agents), 6)]
    assert [s.bound for s in sums] == pytest.approx(history["bound"], rel=1e-9)
    assert [s.objective for s in sums] == pytest.approx(history["objective"], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "least"), [("paper", 1e-5), ("admm", 1e-4), (gradient, 1e-5), (geometric, 0.03)]
)
def test_the_search_does_about_as_well_as_a_plain_scan(method, least):
    row = tuned(method)
    assert row.status == "converged"
    assert row.rounds <= 1.15 * fewest_rounds(method, np.geomspace(least, 100 * least, 17)) + 1


@pytest.mark.slow
@pytest.mark.parametrize("declared", [1e-10, 100.0])
def test_the_grid_grows_when_the_declared_step_is_far_off(declared):
    row = tuned(api.Algorithm(price=gradient, step=declared))
    assert (row.status, 1e-4 < row.step < 3e-4) == ("converged", True)


def test_a_step_that_closes_the_gap_by_luck_does_not_win():
    scenario = api.load("backbone")
    attempts = Attempts(Trial.simulated(scenario, method="newton", tolerance=0.003))
    assert attempts(2.5, lambda attempt: attempt.rounds > 100).ending == "lucky"
    far_off = replace(newton.algorithm, step=2.5)
    assert tuned(far_off, tolerance=0.003, hold=60).stability == "stable"


def test_a_rule_that_raises_at_a_step_has_lost_there_alone():
    row = tuned(timid)
    assert (row.status, 8e-5 < row.step < 1e-4) == ("converged", True)


def test_a_rule_that_ignores_the_step_gets_none():
    draws = np.random.default_rng(0)
    assert (tuned(stepless).step, tuned(stepless).status) == (None, "converged")
    assert tuned(lambda market: draws.random(), max_rounds=30).step is None


@pytest.mark.slow
def test_the_search_gives_up_on_a_fixed_point_that_is_not_the_optimum():
    links = {"name": ["a", "b"], "capacity": [1, 9]}
    scenario = api.build(
        "backbone", links=links, sources={"route": [["a"], ["b"], ["a", "b"]] * 14}
    )
    (trial,) = plan(scenario, "primal").trials
    row = row_of(trial)
    assert (row.status, row.stability, row.cohort) == ("stopped", "stable", 42)
    assert row.rounds == row.max_rounds < 1000
    assert "not on course" in row.reason


@pytest.mark.slow
def test_async_mode_is_tuned_under_its_faults():
    scenario = api.load("backbone", {"faults.loss": 0.1})
    row = tuned("newton", scenario, mode="async")
    untuned = Trial.simulated(scenario, method="newton", mode="async", hold=0).carry_out()
    assert (row.status, row.rounds <= untuned.rounds) == ("converged", True)


def test_own_methods_join_the_protocols_unless_one_of_those_is_named():
    Path("joining.py").write_text(RULES)
    every = ["default", "paper", "accelerated", "newton", "admm", "primal", "primal-dual"]
    assert methods_of(plan("backbone")) == every
    assert methods_of(plan("backbone", "joining:gradient")) == [*every, "joining:gradient"]
    assert methods_of(plan("backbone", "admm", "joining:gradient")) == ["admm", "joining:gradient"]


def test_central_methods_and_those_that_refuse_are_left_out(monkeypatch):
    monkeypatch.setitem(PROTOCOLS, "bidding", replace(PROTOCOLS["bidding"], central=("paper",)))
    assert "paper" not in methods_of(plan("bidding"))
    assert methods_of(plan("bidding", "paper")) == ["paper"]
    noisy = api.load("interference-five", {"users.noise": 0.1, "users.max_power": 1})
    assert methods_of(plan(noisy)) == ["default"]
    assert "paper is left out: Algorithm 2 covers neither" in plan(noisy).notes[0]


def test_cohorts_are_made_only_where_they_change_no_algorithm():
    crowd = api.build("bidding", cell={"power": 6}, users={"gain": list(range(20, 70))})

    def cohorts(*methods, **settings):
        return {trial.settings.cohort for trial in plan(crowd, *methods, **settings).trials}

    assert cohorts("default", "newton") == {50}
    assert "those of such cohorts" in plan(crowd, "default").notes[0]
    assert cohorts() == cohorts("newton", mode="async") == cohorts("newton", cohort=1) == {1}


def test_a_step_and_a_parameter_go_to_the_methods_that_have_them():
    trials = plan("backbone", "default", "admm", "primal", step=2, parameters={"price": 1}).trials
    given = [(trial.settings.step, trial.settings.parameters) for trial in trials]
    assert given == [(None, {}), (2, {}), (2, {"price": 1})]


@pytest.mark.slow
def test_a_run_repeats_each_row_and_a_failure_is_a_row(here):
    Path("rivals.py").write_text(RULES)
    methods = ("rivals:broken", "rivals:gradient", "default")
    flags = ("backbone", "--loss", 0.2, "--seed", 3, "--hold", 30)
    done = here("compare", *flags, *(f"--method={m}" for m in methods), "--jobs", 1)
    (folder,) = Path("runs").iterdir()
    with (folder / "results.csv").open(newline="") as file:
        *rows, failed = csv.DictReader(file)
    assert (done.returncode, [row["method"] for row in rows]) == (0, ["default", methods[1]])
    assert (failed["status"], "rivals.py line 6" in failed["reason"]) == ("failed", True)
    for row in rows:
        step = ["--step", row["step"]] * bool(row["step"])
        run = here("run", *flags, "--broker", "sim", "--method", row["method"], *step, "--json")
        alone = (result := run.result()) | result["traffic"]
        for key in ("status", "stability", "rounds", "gap", "algorithm_bytes", "monitor_messages"):
            assert row[key] == str(alone[key] or "")
        assert f" {alone['algorithm_bytes']:,} " in done.out
        assert int(row["messages"]) == alone["algorithm_messages"] + alone["monitor_messages"]
    assert int(row["messages"]) < alone["messages"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--method", "nweton"], "did you mean 'newton'"),
        (["--method", "nowhere:rule"], "No module named"),
        (["--method", "default", "--step", 1], "has no step size"),
        (["--param", "epsilom=1"], "--param"),
        (["--out", "/"], "it exists"),
    ],
)
def test_a_slip_is_refused_before_any_run(here, flags, cause):
    done = here("compare", "backbone", *flags)
    assert (done.returncode, cause in done.err, Path("runs").exists()) == (2, True, False)

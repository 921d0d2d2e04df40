"""Runs over time: moving gains, traces and budgets of rounds."""

import numpy as np
import pytest

from shadowprice import api
from support import scenarios
from support.commands import read_slots


def traced(tmp_path, **options):
    (tmp_path / "a.csv").write_text("t,SNR,other\n0,-,1\n1,10,2\n2,-,3\n3,20,4\n")
    (tmp_path / "b.txt").write_text("t SNR\n0 0\n1 None\n2 -10\n")
    trace = {"file": ["a.csv", "b.txt"], "column": "SNR", "unit": "dB", **options}
    return {"protocol": "spectrum", "time": {"trace": trace}}


@pytest.mark.parametrize(
    ("options", "gains"),
    [
        ({}, [[10, 10, 10, 100], [1, 1, 0.1, 1]]),
        ({"missing": "skip"}, [[10, 100], [1, 0.1]]),
        (
            {"file": "a.csv", "column": ["other", "SNR"], "unit": "linear"},
            [[1, 2, 3, 4], [10, 10, 10, 20]],
        ),
    ],
)
def test_traces_drive_a_run_to_the_end_of_the_longest(load, tmp_path, options, gains):
    scenario = load(traced(tmp_path, **options))
    result = api.run(scenario, broker="sim")
    assert any("rows that lack" in note for note in result.notes)
    for slot, gain in zip(read_slots(result.folder), np.transpose(gains), strict=True):
        share, power, rate = (np.array(slot["allocation"][k]) for k in ("share", "power", "rate"))
        assert rate == pytest.approx(share * np.log1p(gain * power / share))
        assert slot["gap"] <= 1e-4
    again = api.run(api.load(result.folder / "scenario.toml"), broker="sim")
    assert again.time["mean_objective"] == result.time["mean_objective"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"missing": "error"}, r"time.trace\[0\]: .*a.csv line 2"),
        ({"missing": "hld"}, "did you mean 'hold'"),
        ({"unit": "linear"}, r"b.txt line 2: expected a gain"),
        ({"column": ["SNR", "t"]}, "but not both"),
        ({"file": []}, "time.trace: expected"),
    ],
)
def test_a_bad_trace_is_refused_with_its_place(load, tmp_path, options, words):
    with pytest.raises(api.InputError, match=words):
        load(traced(tmp_path, **options))


def test_a_budget_of_rounds_gives_every_slot_an_allocation_and_a_gap(simulate):
    time = {"slots": 6, "doppler": 200, "rounds": 2}
    result = simulate(scenarios.draw("bands", 1, "log") | {"time": time})
    slots = read_slots(result.folder)
    assert (result.status, result.rounds) == ("settled", 12)
    assert [slot["time"] for slot in slots] == pytest.approx(0.001 * np.arange(6))
    assert result.time["worst_gap"] == max(slot["gap"] for slot in slots) > 1e-4
    rate = np.mean([slot["allocation"]["rate"] for slot in slots], axis=0)
    assert result.time["jain_index"] == pytest.approx(rate.sum() ** 2 / len(rate) / (rate @ rate))


def test_the_limit_on_rounds_holds_for_each_slot(simulate):
    scenario = scenarios.draw("spectrum", 1, "log") | {"time": {"slots": 30, "doppler": 5}}
    assert simulate(scenario, max_rounds=10).status == "converged"
    assert simulate(scenario, max_rounds=1).status == "stopped"


def test_a_fade_that_leaves_no_allocation_is_named_before_the_run(simulate):
    users, time = {"gain": [1, 1], "name": ["near", "far"]}, {"trace": [[9, 9, 9], [9, 9, 0.1]]}
    result = simulate({"protocol": "bidding", "cell": {"power": 1}, "users": users, "time": time})
    assert result.status == "infeasible"
    assert result.reason.startswith("in slot 2,")
    assert "'far'" in result.reason

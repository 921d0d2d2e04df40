"""A cell whose link has room for only part of a video user."""

import pytest
from scipy.optimize import minimize_scalar

from support import judge


def behind_a_link(capacity, source_weight, **users):
    return {
        "protocol": "end-to-end",
        "links": {"name": ["a"], "capacity": [capacity]},
        "sources": {"route": [["a"]], "weight": source_weight},
        "cells": {"route": [["a"]], "power": 5, "subcarrier_bandwidth": 4},
        "users": {"gain": [[9, 4]], "utility": "sigmoid", "inflection": 6, "weight": 2} | users,
    }


def best_split(scenario):
    """The radio is ample, so the link is split between the source and at most one user."""
    (capacity,), users = scenario["links"]["capacity"], scenario["users"]

    def loss(rate, user):
        wired = judge.utility(scenario["sources"], 0, capacity - rate)
        return -wired - judge.utility(users, user, rate)

    splits = [
        minimize_scalar(loss, bounds=(capacity / 2, capacity), args=(user,)).fun
        for user in range(len(users["gain"]))
    ]
    return -min(loss(0, 0), *splits)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize(
    ("scenario", "active"),
    [
        (behind_a_link(5, 0.9), []),
        (behind_a_link(8, 0.8), ["user-0"]),
        (
            behind_a_link(5, 0.3, gain=[[9, 4]] * 2, inflection=[9, 3.5], weight=[3, 1.4]),
            ["user-1"],
        ),
    ],
    ids=["dropped", "admitted", "replaced"],
)
def test_the_cell_gives_up_the_part_or_pays_for_the_rest(simulate, scenario, active, mode):
    result = simulate(scenario, mode=mode, log_level="none", max_rounds=1000)
    judge.check(scenario, result)
    assert (result.status, result.findings["active"]) == ("settled", active)
    assert result.objective == pytest.approx(best_split(scenario), abs=2e-3)
    assert result.bound > result.objective + 1e-2


def test_capacity_that_whole_subcarriers_leave_unused_goes_to_the_source(simulate):
    """The relaxation buys capacity for two users, and there is one subcarrier."""
    scenario = behind_a_link(
        10, 1, gain=[[3], [3]], utility="alpha-fair", alpha=0.5, weight=[2, 1.9]
    )
    del scenario["users"]["inflection"]
    scenario["cells"] |= {"power": 100}
    result = simulate(scenario)

    def loss(rate):
        return -judge.utility(scenario["sources"], 0, 10 - rate) - 4 * rate**0.5

    assert result.objective == pytest.approx(-minimize_scalar(loss, bounds=(0, 10)).fun, abs=1e-4)

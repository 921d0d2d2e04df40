import numpy as np
import pytest

from shadowprice import api
from support import judge


def behind_a_link(capacity, source_weight, gain, **users):
    return {
        "protocol": "end-to-end",
        "links": {"name": ["l"], "capacity": [capacity]},
        "sources": {"route": [["l"]], "weight": [source_weight]},
        "cells": {"name": ["a"], "route": [["l"]], "subcarrier_bandwidth": 2, "power": 4},
        "users": {"cell": "a", "gain": gain, **users},
    }


@pytest.mark.parametrize(
    ("capacity", "source_weight"),
    [(4, 0.5), (4, 0.1), (6.5, 0.2), (7, 1)],
    ids=["blocked", "below its inflection", "below its tangent rate", "blocked though it fits"],
)
def test_a_video_user_and_a_source_split_a_link_in_the_best_way(load, capacity, source_weight):
    users = {"utility": "sigmoid", "inflection": 5, "weight": 1.5}
    scenario = behind_a_link(capacity, source_weight, [[50, 50]], **users)
    best = max(
        judge.utility(users, 0, rate) + source_weight * np.log(capacity - rate)
        for rate in np.linspace(0, capacity, 4000, endpoint=False)
    )
    judge.check(scenario, result := api.solve(load(scenario)))
    assert result.objective == pytest.approx(best, abs=1e-4)


def test_a_source_gets_the_capacity_that_whole_subcarriers_leave_unused(load):
    """Shared, the second user would have most of the good subcarrier. Whole, it has all or none."""
    scenario = behind_a_link(20, 1, [[100, 1e-3], [100, 1e-3]], utility="log", weight=[1, 3])
    judge.check(scenario, result := api.solve(load(scenario)))
    load_on_link = result.allocation["source_rate"].sum() + result.allocation["rate"].sum()
    assert load_on_link == pytest.approx(20, rel=1e-4)


def two_cells(seed):
    random = np.random.default_rng(seed)
    return {
        "protocol": "end-to-end",
        "links": {"name": ["edge", "core"], "capacity": random.uniform(3, 15, 2).tolist()},
        "sources": {"route": [["core"], ["edge"]], "weight": random.uniform(0.1, 1, 2).tolist()},
        "cells": {
            "name": ["a", "b"],
            "route": [["edge", "core"], ["core"]],
            "subcarrier_bandwidth": 2,
            "power": 3,
        },
        "users": {
            "cell": ["a", "b", "b"],
            "gain": random.exponential(3, (3, 2)).tolist(),
            "utility": "sigmoid",
            "inflection": random.uniform(2, 8, 3).tolist(),
            "weight": random.uniform(0.5, 3, 3).tolist(),
        },
    }


@pytest.mark.parametrize("seed", [2, pytest.param(1, marks=pytest.mark.slow)])
def test_cells_that_compete_for_a_link_admit_whom_the_exact_search_does(load, seed):
    scenario = load(two_cells(seed))
    default, exact = api.solve(scenario), api.solve(scenario, method="exact", tolerance=1e-3)
    assert exact.objective - 1e-4 <= default.objective <= exact.bound

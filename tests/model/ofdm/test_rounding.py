import itertools
from dataclasses import replace

import numpy as np
import pytest

from shadowprice.model.channels.radio import Radio
from shadowprice.model.network.smoothed_dual import SmoothedDual
from shadowprice.model.ofdm.assignment import LocalSearch
from shadowprice.model.ofdm.rounding import Rounding
from shadowprice.model.utilities.family import Utilities


def relaxed(radio, utilities):
    dual = SmoothedDual(utilities, [[]] * len(utilities), np.zeros(0), [radio])
    clearing = dual.clear(1e-6)
    return Rounding(radio, utilities, False, clearing.supplies[0], clearing.demand)


def test_grants_keep_within_the_route_and_say_what_they_forgo():
    radio = Radio(np.random.default_rng(0).exponential(2, (3, 4)), 1.0, 4.0)
    rounding = relaxed(radio, Utilities.of([1, 1, 1], [1, 1, 1]))
    grants = rounding.grants(0.9, 1e-6)
    assert grants.rate.sum() <= 0.9 * rounding.demand.sum()
    assert grants.rate == pytest.approx(radio.rate(grants.share, grants.power))
    assert grants.forgone == pytest.approx(np.log(0.9 * rounding.demand / grants.rate).sum(), 1e-3)


def test_identical_users_take_shared_subcarriers_in_turn():
    rounding = relaxed(Radio(np.ones((3, 12)), 1.0, 12.0), Utilities.of([1, 2, 3], [1, 1, 1]))
    assert rounding.grants(np.inf, None).share.sum(axis=1).tolist() == [2, 4, 6]


@pytest.mark.parametrize("seed", range(3))
def test_the_local_search_gets_from_the_worst_owners_to_the_best(seed):
    radio = Radio(np.random.default_rng(seed).exponential(2, (2, 6)), 1.0, 6.0)
    utilities = Utilities.of([1, 2], [1, 1])
    search, start = LocalSearch(radio, utilities), relaxed(radio, utilities).grants(1, None)
    candidates = [
        search.evaluate(replace(start.assignment, owner=np.array(owner), power=np.ones(6)))
        for owner in itertools.product(range(2), repeat=6)
        if len(set(owner)) == 2
    ]
    worst, *_, best = sorted(candidates, key=lambda assignment: assignment.value)
    assert search.improve(worst, np.inf, 1e-9).value == pytest.approx(best.value)

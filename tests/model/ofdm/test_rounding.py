import itertools
from dataclasses import replace

import numpy as np
import pytest

from shadowprice.model.channels.radio import Radio
from shadowprice.model.network.path_following import clear
from shadowprice.model.network.smoothed_dual import SmoothedDual
from shadowprice.model.ofdm.assignment import LocalSearch
from shadowprice.model.ofdm.rounding import Rounding
from shadowprice.model.utilities.family import Utilities


def relaxed(radio, utilities):
    dual = SmoothedDual(utilities, [[]] * len(utilities), np.zeros(0), [radio])
    clearing = clear(dual, 1e-6)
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


def test_among_many_subcarriers_the_search_moves_the_few_that_are_misplaced():
    radio = Radio(np.random.default_rng(0).exponential(2, (2, 40)), 1.0, 200.0)
    utilities = Utilities.of([1, 1], [1, 1])
    search, good = LocalSearch(radio, utilities), relaxed(radio, utilities).grants(9, 0).assignment
    owner = np.where(np.arange(40) < 4, 1 - good.owner, good.owner)
    spoilt = search.evaluate(replace(good, owner=owner))
    assert spoilt.value < good.value - 0.01
    assert search.improve(spoilt, np.inf, 1e-9).value >= good.value - 1e-9


def test_among_many_blocked_users_the_search_admits_the_one_with_the_most_utility():
    radio = Radio(np.ones((7, 2)), 1.0, 6.0)
    utilities = Utilities.of([2, 1, 1, 1, 1, 1, 9], [2 / 3] * 7, [-2.5] * 7)
    search, start = LocalSearch(radio, utilities), relaxed(radio, utilities).grants(9, None)
    first = search.evaluate(replace(start.assignment, owner=np.zeros(2, int), power=np.ones(2)))
    assert search.improve(first, np.inf, 1e-9).rate == pytest.approx([0, 0, 0, 0, 0, 0, 4])

"""The branching rules (8) to (11), and the dual's value in a branch."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from shadowprice.model.stdma.branching import Branch
from shadowprice.model.stdma.restricted_master import RestrictedMaster
from support.sinr_models import (
    incidence,
)

ROOT = Branch(np.ones(3), np.full(3, math.inf))


def test_it_splits_on_the_link_furthest_from_whole_slots():
    down, up = ROOT.split_on_link({(0, 1): 1.1, (1, 2): 1.5, (2,): 0.5})
    assert (down.lower.tolist(), down.upper.tolist()) == ([1, 1, 1], [math.inf, 2, math.inf])
    assert (up.lower.tolist(), up.upper.tolist()) == ([1, 3, 1], [math.inf] * 3)


def test_it_splits_on_a_set_where_every_link_has_whole_slots():
    schedule = {(0, 1): 1.5, (1, 2): 0.5, (0, 2): 0.5}
    assert ROOT.split_on_link(schedule) == []
    down, up = ROOT.split_on_set(schedule)
    assert (down.limits((0, 1)), down.barred) == ((0, 1), ((0, 1),))
    assert (up.limits((0, 1)), up.barred) == ((2, math.inf), ())


def test_a_dive_keeps_the_whole_slots_and_rounds_the_largest_fraction_up():
    deeper = ROOT.dive({(0, 1): 1.2, (1, 2): 2.7})
    assert deeper.set_limits == {(0, 1): (1, math.inf), (1, 2): (3, math.inf)}
    assert ROOT.dive({(0, 1): 1.0, (1, 2): 3.0}) is None


@pytest.mark.parametrize("seed", range(8))
def test_the_master_and_the_dual_value_at_its_prices_agree_with_a_dense_program(seed):
    sets = [each for size in (1, 2) for each in combinations(range(4), size)]
    lower = np.random.default_rng(seed).uniform(2, 9, 4)
    upper = lower + np.array([0.5, 0.5, 20, 20])
    limits = {(0, 1): (0, 1), (2,): (1, 30), (1, 3): (0, 0.5)}
    branch, serves = Branch(lower, upper, limits), incidence(sets, 4)
    master = RestrictedMaster(lower)
    master.add(sets)
    relaxation = master.solve(branch)
    rows, bounds = np.vstack([-serves, serves]), [limits.get(each, (0, None)) for each in sets]
    optimum = linprog(np.ones(len(sets)), rows, [*-lower, *upper], bounds=bounds).fun
    assert relaxation.length == pytest.approx(optimum)
    assert sum(relaxation.schedule.values()) == pytest.approx(optimum)
    assert branch.dual_value(relaxation.price) == pytest.approx(optimum)


def test_a_negative_price_counts_a_links_upper_limit():
    branch = Branch(np.array([1.0, 2.0]), np.array([5.0, 3.0]))
    assert branch.dual_value(np.array([1.0, -0.5])) == 1 - 0.5 * 3

"""The tree's elimination and bounds, against dense solves."""

import numpy as np
import pytest

from shadowprice.model.stdma.set_tree import SetTree
from support import fu_liew_huang as paper
from support.sinr_models import NETWORKS, all_feasible_sets, random_network


@pytest.mark.parametrize("kind", NETWORKS)
def test_it_holds_every_feasible_set_with_its_powers_and_a_true_bound(kind):
    model, _ = random_network(10, 0, **NETWORKS[kind])
    price = np.random.default_rng(0).uniform(0.1, 1, 10)
    tree, seen, bounds = SetTree(model, price), [], {}
    level = tree.singles()
    while len(level.value):
        for row, value in enumerate(level.value):
            seen.append(members := tree.members(level, row))
            links, path = list(members), tuple(level.members[:, row])
            headroom = model.max_power[links] - paper.least_powers(model, links)
            assert np.sort(level.headroom[:, row]) == pytest.approx(np.sort(headroom))
            assert value == pytest.approx(price[links].sum())
            bounds[path] = level.bound[row]
            assert all(bounds[path[: size + 1]] >= value - 1e-12 for size in range(len(path)))
        level = tree.children(level, np.arange(len(level.value)), 0)
    assert sorted(seen) == sorted(all_feasible_sets(model))

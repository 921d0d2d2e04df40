"""Feasible SINR targets, and the graph of interference."""

import numpy as np
import pytest

from shadowprice.model.channels.perron import crosstalk, groups, least_powers, perron, visits

GAIN, NOISE = np.array([[90, 1, 3], [2, 50, 0.5], [0.4, 4, 200]]), np.array([1, 2, 0.5])


def test_targets_can_be_met_exactly_when_the_perron_eigenvalue_is_below_one():
    relative = crosstalk(GAIN) / GAIN.diagonal()[:, None]
    value, vector = perron(relative)
    assert relative @ vector == pytest.approx(value * vector)
    assert vector.sum() == pytest.approx(1)
    power = least_powers(GAIN, 0.99 / value, NOISE)
    own = GAIN.diagonal() * power
    assert own / (GAIN @ power - own + NOISE) == pytest.approx(0.99 / value)
    assert least_powers(GAIN, 1.01 / value, NOISE) is None
    assert least_powers(np.ones((2, 2)), 1, np.ones(2)) is None


def test_interference_one_way_joins_links_only_weakly():
    cross = np.array([[0, 1, 0], [1, 0, 0], [1, 0, 0]])
    assert sorted(group.tolist() for group in groups(cross)) == [[0, 1], [2]]
    assert [group.tolist() for group in groups(cross, "weak")] == [[0, 1, 2]]


def test_visits_are_exact_however_rare():
    moves = np.array([[0, 1, 1e-40], [1, 0, 0], [1, 0, 0]])
    assert visits(moves, np.zeros(3), np.zeros(3)) == pytest.approx([1e40, 1e40, 1])
    count = visits(moves, np.array([0, 1e-30, 0]), np.array([1.0, 0, 0]))
    assert count == pytest.approx([1e30, 1e30, 1e-10], rel=1e-12, abs=0)

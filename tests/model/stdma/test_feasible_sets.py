"""Feasibility by linear solves, against eigenvalues."""

from dataclasses import replace

import numpy as np
import pytest

from support.sinr_models import NETWORKS, all_feasible_sets, conflict_network, random_network


def test_least_powers_meet_the_targets_exactly():
    model = conflict_network(np.array([[0, 0.25, 0], [0.25, 0, 0], [0, 0, 0]]))
    assert model.least_powers((0, 1, 2)) == pytest.approx([0.2, 0.2, 0.1])
    capped = replace(model, max_power=np.array([0.1, 1, 0.09]))
    assert capped.least_powers((0, 1)) is None
    assert capped.least_powers((2,)) is None
    assert capped.least_powers((0,)) == pytest.approx([0.1])


def test_the_caps_and_the_shared_nodes_of_those_networks_bind():
    capped, _ = random_network(10, 0, **NETWORKS["low caps"])
    uncapped = replace(capped, max_power=1e6 * capped.max_power)
    assert len(all_feasible_sets(capped)) < len(all_feasible_sets(uncapped))
    shared, _ = random_network(10, 0, **NETWORKS["shared nodes"])
    apart = replace(shared, shares_node=np.zeros_like(shared.shares_node))
    assert len(all_feasible_sets(shared)) < len(all_feasible_sets(apart))


@pytest.mark.parametrize("kind", NETWORKS)
def test_a_link_can_join_just_if_the_larger_set_is_feasible(kind):
    model, _ = random_network(9, 0, **NETWORKS[kind])
    sets = set(all_feasible_sets(model))
    for members in sets:
        expected = [tuple(sorted((*members, link))) in sets for link in range(9)]
        assert model.can_join(members).tolist() == expected


def test_a_link_cannot_join_if_it_or_a_member_would_pass_its_cap():
    """Together, each needs 0.2."""
    model = conflict_network(np.array([[0, 0.25], [0.25, 0]]))
    for caps, fits in (([0.21, 0.21], True), ([0.19, 0.21], False), ([0.21, 0.19], False)):
        assert replace(model, max_power=np.array(caps)).can_join((0,))[1] == fits

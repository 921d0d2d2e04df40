"""CSCR, against the paper's Fig. 3."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from shadowprice.model.stdma.cscr import cscr
from shadowprice.model.stdma.pricing_problem import PricingSolver, Query
from support import fu_liew_huang as paper
from support.sinr_models import conflict_network, from_graph, random_network


def test_cscr_drops_the_worst_offender_whatever_it_pays():
    model, price = from_graph(nx.star_graph(3)), np.array([5, 0.6, 0.6, 0])
    assert PricingSolver(model, "heuristic").solve(Query(price)).sets == [(1, 2, 3)]
    assert PricingSolver(model, "default").solve(Query(price)).sets[0] == (0,)


@pytest.mark.parametrize("network", [{}, {"side": 2000}, {"side": 2500, "max_power": 0.0161}])
def test_it_gives_the_set_of_the_papers_loop(network):
    for seed in range(15):
        model, _ = random_network(12, seed, **network)
        price = np.random.default_rng(seed).uniform(1, 2, 12) * (np.arange(12) % 4 > 0)
        ((found, _),) = cscr(model, price, set())
        assert found == [paper.cscr(model, price)]


def test_of_two_links_past_their_caps_it_drops_the_one_further_past():
    """Together, each needs 0.2."""
    model = conflict_network(np.array([[0, 0.25], [0.25, 0]]))
    model = replace(model, max_power=np.array([0.19, 0.15]))
    assert next(cscr(model, np.array([2.0, 3.0]), set()))[0] == [(0,)]


def test_it_first_drops_the_link_that_shares_a_node_with_most_others():
    shares_node = nx.to_numpy_array(nx.star_graph(3), nodelist=[1, 2, 3, 0]) > 0
    model = replace(conflict_network(np.zeros((4, 4))), shares_node=shares_node)
    assert next(cscr(model, np.array([1, 1, 1, 5.0]), set()))[0] == [(0, 1, 2)]

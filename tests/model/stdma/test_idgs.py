"""IDGS, against the paper's Algorithm 1."""

import networkx as nx
import numpy as np
import pytest

from shadowprice.model.stdma.idgs import idgs
from support import fu_liew_huang as paper
from support.sinr_models import NETWORKS, from_graph, random_network


def test_idgs_finishes_the_lightest_link_beside_the_heaviest():
    model, demand = from_graph(nx.path_graph(4)), np.array([1, 4, 2, 7.0])
    assert idgs(model, demand) == [(0, 3), (2,), (1, 3), (3,)]


@pytest.mark.parametrize("kind", NETWORKS)
def test_it_gives_the_sets_of_the_papers_loop(kind):
    model, _ = random_network(12, 0, **NETWORKS[kind])
    demand = np.random.default_rng(0).uniform(1, 20, 12)
    assert idgs(model, demand) == paper.idgs(model, demand)

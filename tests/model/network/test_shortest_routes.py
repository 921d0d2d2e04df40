import itertools
import random

import networkx as nx
import numpy as np
import pytest

from shadowprice.model.network.problem import Links
from shadowprice.model.network.shortest_routes import Graph


def routes_by_name(rows, start, end, most):
    names, capacity, ends = map(list, zip(*rows, strict=True))
    found = Graph(Links(names, np.array(capacity), ends)).towards(end).routes_from(start)
    return [[names[link] for link in route] for route in itertools.islice(found, most)]


@pytest.mark.parametrize("seed", range(25))
def test_routes_come_in_the_stated_order_whatever_the_order_of_the_links(seed):
    draw = random.Random(seed)
    ends = [tuple(draw.choices("abcdefg", k=2)) for _ in range(draw.randint(10, 24))]
    rows = [(f"l{n}", draw.choice([1.0, 2.0]), pair) for n, pair in enumerate(ends)]
    graph = nx.MultiDiGraph([(*pair, name, {}) for name, _, pair in rows])
    rank = {name: (pair[1], -capacity, name) for name, capacity, pair in rows}
    start, end = draw.sample(sorted(graph), 2)
    every = ([name for *_, name in path] for path in nx.all_simple_edge_paths(graph, start, end))
    right = sorted(every, key=lambda route: (len(route), [rank[name] for name in route]))
    draw.shuffle(rows)
    assert routes_by_name(rows, start, end, 60) == right[:60]


def test_a_leaf_behind_a_dense_core_has_one_route_and_the_search_ends():
    ends = [("hub", "leaf"), *itertools.permutations(["hub", *map(str, range(40))], 2)]
    rows = [(">".join(pair), 1.0, pair) for pair in ends]
    assert routes_by_name(rows, "hub", "leaf", 4) == [["hub>leaf"]]

"""Networks for `stdma`, and their shortest schedules by brute force."""

import networkx as nx
import numpy as np
from scipy.optimize import LinearConstraint, milp

from shadowprice.model.stdma.feasible_sets import SinrModel

NETWORKS = {
    "plain": {},
    "sparse": {"side": 2000},
    "shared nodes": {"side": 1500, "relays": 5},
    "low caps": {"side": 2000, "max_power": 0.0161},
}


def random_network(links, seed, *, side=1000, max_power=0.1, relays=0):
    """Section VII of Fu, Liew and Huang: an SINR model and its demands.

    The first `relays` receivers are also the transmitters of the next link.
    """
    random = np.random.default_rng(seed)
    sender = random.uniform(0, side, links) + 1j * random.uniform(0, side, links)
    hop = np.sqrt(random.uniform(100**2, 200**2, links)) * np.exp(2j * np.pi * random.random(links))
    shares_node = np.zeros((links, links), bool)
    for link in range(relays):
        sender[link + 1] = sender[link] + hop[link]
        shares_node[link, link + 1] = shares_node[link + 1, link] = True
    # No gain between links that share a node, so that only the node keeps them apart.
    gain = np.where(shares_node, np.inf, np.abs((sender + hop)[:, None] - sender)) ** -4.0
    sinr = 10 ** random.uniform(1, 2, links)
    model = SinrModel(gain, sinr, np.full(links, 1e-13), np.full(links, max_power), shares_node)
    return model, random.choice(np.arange(1.0, 20, 2), links)


def conflict_network(conflicts):
    """Links that can transmit together unless this adjacency matrix joins two of them."""
    ones = np.ones(len(conflicts))
    gain = np.diag(ones) + 2 * conflicts
    return SinrModel(gain, ones, 0.1 * ones, ones, np.zeros(gain.shape, bool))


def from_graph(graph):
    return conflict_network(nx.to_numpy_array(graph))


def incidence(sets, links):
    """The paper's Q: a row for each link, and a column for each set."""
    return np.array([np.isin(range(links), each) for each in sets], float).T


def is_feasible(model, members):
    """The paper's (7), by eigenvalues."""
    links = list(members)
    gain = model.gain[np.ix_(links, links)]
    needed = model.sinr[links] / gain.diagonal()
    relative = needed[:, None] * (gain - np.diag(gain.diagonal()))
    if model.shares_node[np.ix_(links, links)].any() or max(abs(np.linalg.eigvals(relative))) >= 1:
        return False
    power = np.linalg.solve(np.eye(len(links)) - relative, needed * model.noise[links])
    return bool(np.all(power <= model.max_power[links]))


def all_feasible_sets(model):
    """Size by size, since every subset of a feasible set is feasible."""
    links, sets, level = len(model.gain), [], [()]
    while level:
        larger = ((*each, link) for each in level for link in range(max((-1, *each)) + 1, links))
        sets += (level := [each for each in larger if is_feasible(model, each)])
    return sets


def brute_force(model, demand, whole):
    """The length of the shortest schedule."""
    serves = incidence(all_feasible_sets(model), len(demand))
    return milp(
        np.ones(serves.shape[1]),
        constraints=LinearConstraint(serves, np.ceil(demand) if whole else demand),
        integrality=int(whole),
        options={"mip_rel_gap": 0},
    ).fun

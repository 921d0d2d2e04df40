"""Networks for `stdma`, and their shortest schedules by brute force."""

import numpy as np
from scipy.optimize import LinearConstraint, milp

from shadowprice.model.stdma.feasible_sets import Airspace


def random_network(links, seed, *, side=1000, max_power=0.1, relays=0):
    """Section VII of Fu, Liew and Huang: an airspace and its demands.

    The first `relays` receivers are also the transmitters of the next link.
    """
    random = np.random.default_rng(seed)
    sender = random.uniform(0, side, links) + 1j * random.uniform(0, side, links)
    hop = np.sqrt(random.uniform(100**2, 200**2, links)) * np.exp(2j * np.pi * random.random(links))
    clash = np.zeros((links, links), bool)
    for link in range(relays):
        sender[link + 1] = sender[link] + hop[link]
        clash[link, link + 1] = clash[link + 1, link] = True
    # No gain between links that share a node, so that only the clash keeps them apart.
    gain = np.where(clash, np.inf, np.abs((sender + hop)[:, None] - sender)) ** -4.0
    sinr = 10 ** random.uniform(1, 2, links)
    airspace = Airspace(gain, sinr, np.full(links, 1e-13), np.full(links, max_power), clash)
    return airspace, random.choice(np.arange(1.0, 20, 2), links)


def conflict_network(conflicts):
    """Links that can transmit together unless this adjacency matrix joins two of them."""
    ones = np.ones(len(conflicts))
    gain = np.diag(ones) + 2 * conflicts
    return Airspace(gain, ones, 0.1 * ones, ones, np.zeros(gain.shape, bool))


def is_feasible(airspace, members):
    """The paper's (7), by eigenvalues."""
    links = list(members)
    gain = airspace.gain[np.ix_(links, links)]
    needed = airspace.sinr[links] / gain.diagonal()
    relative = needed[:, None] * (gain - np.diag(gain.diagonal()))
    if airspace.clash[np.ix_(links, links)].any() or max(abs(np.linalg.eigvals(relative))) >= 1:
        return False
    power = np.linalg.solve(np.eye(len(links)) - relative, needed * airspace.noise[links])
    return bool(np.all(power <= airspace.max_power[links]))


def all_feasible_sets(airspace):
    """Size by size, since every subset of a feasible set is feasible."""
    links, sets, level = len(airspace.gain), [], [()]
    while level:
        larger = ((*each, link) for each in level for link in range(max((-1, *each)) + 1, links))
        sets += (level := [each for each in larger if is_feasible(airspace, each)])
    return sets


def brute_force(airspace, demand, whole):
    """The length of the shortest schedule."""
    serves = np.array([np.isin(range(len(demand)), each) for each in all_feasible_sets(airspace)]).T
    return milp(
        np.ones(serves.shape[1]),
        constraints=LinearConstraint(serves, np.ceil(demand) if whole else demand),
        integrality=int(whole),
        options={"mip_rel_gap": 0},
    ).fun

"""Small backbones as matrices, for loops that are written in numpy alone."""

from dataclasses import dataclass

import numpy as np

from shadowprice import api


@dataclass
class Network:
    routes: np.ndarray
    """Links by sources."""
    capacity: np.ndarray
    weight: np.ndarray

    def scenario(self, price=None, rate=None, **more):
        names = [f"l{link}" for link in range(len(self.routes))]
        links = {"name": names, "capacity": self.capacity}
        paths = [[names[link] for link in np.flatnonzero(column)] for column in self.routes.T]
        sources = {"route": paths, "weight": self.weight}
        links |= {} if price is None else {"initial_price": price}
        sources |= {} if rate is None else {"initial_rate": rate}
        return api.build("backbone", links=links, sources=sources, **more)


PARKING_LOT = Network(
    np.array([[1.0, 1, 0, 0, 0], [1, 0, 1, 0, 1], [1, 0, 0, 1, 1], [0, 0, 0, 0, 1]]),
    np.array([10.0, 6, 8, 30]),
    np.array([1.0, 2, 1.5, 3, 1]),
)


def near_its_optimum(seed):
    """A network, a gradient step, first prices, and the spectral radius at the optimum.

    The optimal prices are drawn, and the capacities follow. Each link has a source of its own, so
    that those prices are the only ones.
    """
    random = np.random.default_rng(seed)
    while True:
        links = random.integers(1, 5)
        longer = random.random((links, random.integers(0, 4))) < 0.6
        routes = np.hstack([np.eye(links), longer[:, longer.any(axis=0)]])
        weight, price = random.uniform(1, 5, routes.shape[1]), 10 ** random.uniform(-1, 0, links)
        rate = weight / (price @ routes)
        curvatures = np.linalg.eigvalsh(routes * rate**2 / weight @ routes.T)
        step = random.uniform(0.3, 3) / curvatures[-1]
        radius = np.abs(1 - step * curvatures).max()
        if not 0.98 <= radius <= 1.02:
            start = price * (1 + 10 ** random.uniform(-5, -1.5) * random.uniform(-1, 1, links))
            return Network(routes, routes @ rate, weight), step, start, radius


def gradient(market):
    return market.price + market.step * (market.demand - market.supply)

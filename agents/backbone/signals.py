"""The named numbers that own rules send with their prices and rates."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.routes import Routes
from ...protocol.messages import HUGE


def by_name(sent: Sequence[Mapping[str, float] | None]) -> dict[str, Floats]:
    """For each name, what each sender sent, or 0."""
    given = [signals or {} for signals in sent]
    return {n: np.array([s.get(n, 0.0) for s in given]) for n in sorted(set().union(*given))}


def link_sums(routes: Routes, by_route: Mapping[str, Floats]) -> list[dict[str, float] | None]:
    """For each link, the sums over the routes that cross it."""
    sums = {name: np.clip(routes.link_sum(x), -HUGE, HUGE) for name, x in by_route.items()}
    return [{name: x.item(at) for name, x in sums.items()} or None for at in range(routes.links)]

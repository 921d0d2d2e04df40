"""The best of many assignments, with few of them solved: Benders' cuts, and branch and bound.

A node is an assignment with a range of rates for each user. In turn, for a batch of open nodes:

    solve it, with each sigmoid replaced by its least concave cover on the range    `_relax`
    keep the rates if their true utility is the best so far
    split the range of the video user whose cover overstates its utility most       `_split`
    bound every open node at the prices λ, μ and q of the solved ones               `_cut`

        Σ_k max_x (U_k(x) - (λ_k + q)·x) + Σ_n Φ_{owner(n), n} + μ·P_max + q·(the rate limit)

A node is dropped once its bound is no more than the best. Φ is in channels/radio.py.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..channels.radio import Radio
from ..utilities.family import Utilities
from .best_rates import Optimum, PriceSearch
from .fixed_assignment import FixedAssignment

_ACCURACY = 1e-5
"""On the gap's scale. A smaller one tells closer rivals apart, and splits ranges more finely."""
_FIRST_BATCH, _LARGEST_BATCH = 32, 512
"""Of nodes. Larger batches take fewer passes, and solve more nodes that a cut would have closed."""
_CUTS = 12
"""From each batch. More close more nodes unsolved, and each takes a pass over all that are open."""
_PIECES = 4
"""Into which a range below the inflection is split. More take fewer passes, of more nodes."""


@dataclass(frozen=True)
class _Nodes:
    owners: Ints
    low: Floats
    high: Floats
    bound: Floats

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, rows: Ints | Flags | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class Best:
    owner: Ints
    rate: Floats
    value: float
    proven: bool = False
    """Whether the search closed every node."""


@dataclass(frozen=True)
class Enumeration:
    radio: Radio
    utilities: Utilities
    rate_limit: float

    @np.errstate(all="ignore")
    def best_of(self, owners: Ints, best: Best, most_nodes: int, bound: float = np.inf) -> Best:
        """The best row of `owners`, if it beats `best`. Likelier rows come first.

        `bound` is a value that none can exceed.
        """
        utilities, batch = self.utilities, _FIRST_BATCH
        ceiling = FixedAssignment(self.radio, owners).ceiling(self.radio.power)
        high = np.minimum(ceiling, self.rate_limit)
        nodes = _Nodes(owners, 0 * high, high, np.fmin(utilities.value(high).sum(axis=1), bound))
        split, enough = nodes[:0], self._to_beat(best)
        while True:
            nodes, split = nodes[nodes.bound > enough], split[split.bound > enough]
            # Split nodes go first, since they lead to good rates even where all the others tie.
            queue, nodes = split + nodes[:batch], nodes[batch:]
            chosen, split = queue[:_LARGEST_BATCH], queue[_LARGEST_BATCH:]
            if not len(chosen) or most_nodes <= 0:
                return replace(best, proven=not len(chosen))
            optimum, overstated, rate_price = self._relax(chosen)
            value = np.fmax(utilities.value(optimum.rate).sum(axis=1), -np.inf)
            if value[top := value.argmax()] > best.value:
                best = Best(chosen.owners[top], optimum.rate[top], value.item(top))
                enough = self._to_beat(best)
            chosen = replace(chosen, bound=np.fmin(chosen.bound, value + overstated.sum(axis=1)))
            loose = chosen.bound > enough
            split += self._split(chosen[loose], overstated[loose].argmax(axis=1))
            split = split[np.argsort(-split.bound, kind="stable")]
            nodes = self._cut(nodes, optimum, rate_price, np.argsort(-value), enough)
            most_nodes, batch = most_nodes - len(chosen), min(2 * batch, _LARGEST_BATCH)

    def _to_beat(self, best: Best) -> float:
        return best.value + _ACCURACY * self.utilities.payment(best.rate).sum()

    def _relax(self, nodes: _Nodes) -> tuple[Optimum, Floats, Floats]:
        """The best rates under the covers, how far each cover is above its utility there, and λ."""
        utilities, low, high = self.utilities, nodes.low, nodes.high
        fixed = FixedAssignment(self.radio, nodes.owners)
        knee = np.where(low < utilities.inflection, np.minimum(high, utilities.tangent_rate), low)
        chord = (utilities.value(knee) - utilities.value(low)) / (knee - low)
        cap = np.where(knee > low, chord, utilities.marginal(low))
        cap = np.where(utilities.sigmoid, cap, np.inf)
        highest = np.where(utilities.sigmoid, high, np.inf)
        search = PriceSearch(fixed, utilities, self.rate_limit, cap, low, highest)
        optimum = search.solve(fixed.ceiling(self.radio.power / len(utilities)))
        rate = optimum.rate
        cover = utilities.value(low) + chord * (rate - low)
        overstated = np.where(rate < knee, cover - utilities.value(rate), 0)
        return optimum, overstated, self._rate_price(fixed, optimum)

    def _rate_price(self, fixed: FixedAssignment, optimum: Optimum) -> Floats:
        """λ = μ·P'. Any λ gives a bound, and a user without a rate gets one that it would pay."""
        radio, utilities = self.radio, self.utilities
        cost = optimum.power_price[:, None] * fixed.marginal_power(optimum.rate)[0]
        knee = np.minimum(np.minimum(utilities.tangent_rate, radio.ceiling()), self.rate_limit)
        marginal = utilities.marginal(0.1 * radio.equal_rate())
        slope = np.where(utilities.sigmoid, utilities.value(knee) / knee, marginal)
        offer = np.fmax(slope - optimum.path_price[:, None], 0)
        return np.where(optimum.rate > 0, cost, np.where(cost > 0, np.fmin(offer, cost), offer))

    def _split(self, nodes: _Nodes, user: Ints) -> _Nodes:
        """Into equal pieces below the inflection and one above, less those that are infeasible."""
        low, high = (x[np.arange(len(nodes)), user] for x in (nodes.low, nodes.high))
        convex_end = np.minimum(high, self.utilities.inflection[user])
        edges = np.column_stack([np.linspace(low, convex_end, _PIECES + 1, axis=1), high])
        parent, piece = np.nonzero(np.diff(edges) > 0)
        children, changed = nodes[parent], (np.arange(len(parent)), user[parent])
        children.low[changed] = edges[parent, piece]
        children.high[changed] = edges[parent, piece + 1]
        power = FixedAssignment(self.radio, children.owners).power(children.low).sum(axis=1)
        return children[(power < self.radio.power) & (children.low.sum(axis=1) < self.rate_limit)]

    def _cut(
        self, nodes: _Nodes, optimum: Optimum, rate_price: Floats, ranked: Ints, enough: float
    ) -> _Nodes:
        """The nodes that these prices leave open, with the highest bound first."""
        radio, utilities = self.radio, self.utilities
        rows = ranked[:: -(-len(ranked) // _CUTS)]
        prices = rate_price[rows] + optimum.path_price[rows, None]
        for row, price, demand in zip(rows, prices, utilities.demand(prices), strict=True):
            if not len(nodes):
                break
            power_price, path_price = optimum.power_price.item(row), optimum.path_price.item(row)
            rate = np.fmin(demand, nodes.high)
            surplus = utilities.value(rate) - price * rate
            surplus = np.where(utilities.sigmoid, np.maximum(surplus, 0), surplus).sum(axis=1)
            net, _, _ = radio.water_fill(rate_price[row], power_price)
            income = net[nodes.owners, np.arange(net.shape[1])].sum(axis=1)
            income += power_price * radio.power + (path_price and path_price * self.rate_limit)
            nodes = replace(nodes, bound=np.fmin(nodes.bound, surplus + income * (1 + 1e-12)))
            nodes = nodes[nodes.bound > enough]
        return nodes[np.argsort(-nodes.bound, kind="stable")]

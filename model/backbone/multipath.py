"""Sources that split their rates between several routes j, within bounds on the sum.

    maximise    Σ_s U_s(x_s)                where x_s = Σ_{j of s} x_j
    subject to  Σ_{j ∋ l} x_j ≤ c_l         multiplier p_l
                min_s ≤ x_s ≤ max_s,  x_j ≥ 0

With U(x) = x, and the demands of a traffic matrix as max_s, this maximises the traffic carried.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..constraint import Constraint
from ..dual_function import DualTerms, Multipliers
from ..network.problem import Sources
from ..problem import Allocation, Conditions, Flows, Quantity, keep_names
from ..routes import RouteSets
from ..utilities.family import Utilities
from ..utilities.mixed import MixedUtilities
from .minimum_rates import why_they_do_not_fit
from .problem import WiredProblem


@dataclass(frozen=True, kw_only=True)
class MultipathSources(Sources):
    """`paths` has all routes, source by source."""

    counts: Ints
    """How many routes each source has."""
    min_rate: Floats
    max_rate: Floats
    series: Mapping[str, Floats] = field(default_factory=dict)
    """Slots by sources, for `weight`, `min_rate` or `max_rate`. It starts again after its end."""

    @classmethod
    def of(cls, sources: Sources) -> "MultipathSources":
        """Sources with one route and no bounds are a special case."""
        if isinstance(sources, MultipathSources):
            return sources
        rows = len(sources.paths)
        return cls(
            *(sources.paths, sources.utilities, sources.names),
            counts=np.ones(rows, np.intp),
            min_rate=np.zeros(rows),
            max_rate=np.full(rows, np.inf),
        )

    @cached_property
    def sets(self) -> RouteSets:
        return RouteSets(self.counts)

    @property
    def is_plain(self) -> bool:
        """Whether each has one route and no bounds after all."""
        bounded = self.min_rate.any() or np.isfinite(self.max_rate).any()
        return len(self.paths) == len(self.counts) and not (bounded or self.series)

    def surplus(self, path_price: Floats, ceiling: Floats) -> Floats:
        """max U(x) - q·x within its bounds and the ceiling, at its cheapest route's price q."""
        cheapest, most = self.sets.least(path_price), np.minimum(self.max_rate, ceiling)
        best = np.maximum(np.fmin(self.utilities.demand(cheapest), most), self.min_rate)
        return self.utilities.value(best) - cheapest * best

    def only(self, kept: Flags) -> "MultipathSources":
        return MultipathSources(
            list(compress(self.paths, kept[self.sets.source])),
            self.utilities[kept],
            keep_names(self.names, kept, "source"),
            counts=self.counts[kept],
            min_rate=self.min_rate[kept],
            max_rate=self.max_rate[kept],
            series={key: values[:, kept] for key, values in self.series.items()},
        )

    def in_slot(self, slot: int | None) -> Self:
        """A source that has no demand in this slot has no utility either, even a logarithm."""
        if not self.series or slot is None:
            return self
        now, given = {key: x[slot % len(x)] for key, x in self.series.items()}, self.utilities
        weight = now.get("weight", given.weight)
        most = np.where(weight > 0, now.get("max_rate", self.max_rate), 0)
        sends = most > 0
        plain = Utilities(np.where(sends, weight, given.weight), given.alpha * sends, given.shift)
        return replace(
            self,
            utilities=MixedUtilities.over(plain, np.where(sends, given.references, "")),
            min_rate=np.minimum(now.get("min_rate", self.min_rate), most),
            max_rate=most,
            series={},
        )


@dataclass(frozen=True)
class MultipathProblem(WiredProblem):
    """Its `routes` has a row for each route, and its `utilities` one for each source."""

    sources: MultipathSources = field(default_factory=lambda: MultipathSources.of(Sources()))

    @property
    def quantities(self) -> dict[str, Quantity]:
        return super().quantities | {"path_rate": self._path_rate}

    @property
    def flows(self) -> Flows:
        sources, widths = self.sources, self.routes.path_min(self.route_capacity)
        ceiling = np.minimum(sources.sets.total(widths), sources.max_rate)
        return Flows(self.utilities, ceiling, len(ceiling))

    @property
    def traffic_matrices(self) -> int:
        return max(map(len, self.sources.series.values()), default=0)

    def infeasibility(self) -> str | None:
        if self.sources.series and (
            self.sources.min_rate.any() or "min_rate" in self.sources.series
        ):
            slots = range(self.traffic_matrices)
            causes = ((n, self.under(Conditions(slot=n)).infeasibility()) for n in slots)
            return next((f"in slot {slot:,}, {cause}" for slot, cause in causes if cause), None)
        return why_they_do_not_fit(self) if self.sources.min_rate.any() else None

    def findings(self, allocation: Allocation, conditions: Conditions) -> dict[str, Any]:
        """The share of the demand that is carried, if every source has a demand."""
        sources = self.sources.in_slot(conditions.slot)
        demand = sources.max_rate[conditions.present("source", len(sources.counts))].sum()
        if not 0 < demand < np.inf:
            return {}
        carried = allocation["source_rate"].sum() / demand
        return {"demand": float(demand), "carried": min(float(carried), 1.0)}

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        sources, rate, by_route = self.sources, allocation["source_rate"], allocation["path_rate"]
        yield self.links.within_capacity(self.routes, by_route)
        stated = "source", "source_rate", rate
        yield Constraint(*stated, "==", "its routes carry", sources.sets.total(by_route))
        yield Constraint(*stated, "<=", "its max_rate is", sources.max_rate)
        yield Constraint(*stated, ">=", "its min_rate is", sources.min_rate)

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms:
        path_price, links = self.links.dual_terms(self.routes, multipliers)
        return DualTerms(self.sources.surplus(path_price, self.flows.ceiling), links)

    def under(self, conditions: Conditions) -> Self:
        of_slot = replace(self, sources=self.sources.in_slot(conditions.slot))
        return super(MultipathProblem, of_slot).under(conditions)

    @cached_property
    def _path_rate(self) -> Quantity:
        lengths = tuple(self.sources.counts.tolist())
        return Quantity("source", (len(self.sources.paths),), lengths=lengths)

"""From the rates that sources ask for to rates that fit the links and their own bounds.

Each source marks a part r_j of each route's rate as reserved, in proportion, to make up its
minimum. With R the sum of those on a link, a route then gets

    r_j / max(1, max_l R_l / c_l) + (x_j - r_j)·min_l max(0, c_l - R_l) / (y_l - R_l)

and a source that has more than its maximum scales all its routes down. Without minimum rates, that
divides each route's rate by the highest load/capacity on it.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..routes import Routes
from .minimum_rates import ROUNDING
from .multipath import MultipathSources

_MARGIN = 0.25
"""The part of the tolerance that aiming above the minimum rates may cost. With more, they are met
sooner, and the rest of the gap has to close further."""
_MOST_OVER_WIDTH = 10.0
"""With more, demand tells a link more truly how low its price is, and a step overshoots more."""
_NEARLY_LINEAR = 0.1
"""Below this alpha an error counts for less, since the rate is hardly determined."""
_NEXT_TO_NOTHING = 1e-9
"""Of what a source could get. A smaller part pins down smaller rates, and needs more digits."""


class Usage(NamedTuple):
    """Of each link, by all sources."""

    capacity: Floats
    load: Floats
    reserved: Floats


@np.errstate(all="ignore")
def aims(
    sources: MultipathSources, path_price: Floats, width: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """The least and the most that each asks for, where `width` is the sum of its bottlenecks.

    Reserved rates may fill a link at the optimum, and would then never quite fit on the way there.
    So a source with a choice aims a little higher, the less so the more that costs.
    """
    least, most = sources.min_rate, np.minimum(sources.max_rate, _MOST_OVER_WIDTH * width)
    if least.any():
        ratio = np.fmin(sources.utilities.marginal(least) / sources.sets.least(path_price), 1)
        least = least * (1 + _MARGIN * min(tolerance, 0.01) * ratio * (sources.counts > 1))
    return least, np.maximum(least, most)


@np.errstate(all="ignore")
def reserved_part(sources: MultipathSources, rate: Floats) -> Floats:
    part = np.fmin(sources.min_rate / sources.sets.total(rate), sources.min_rate > 0)
    return rate * part[sources.sets.source]


@np.errstate(all="ignore")
def fitted(sources: MultipathSources, routes: Routes, rate: Floats, usage: Usage) -> Floats:
    """The result may yet fall short of a minimum rate."""
    (capacity, load, reserved), sets = usage, sources.sets
    rest = np.maximum(load - reserved, 0) + 1e-12 * reserved  # The difference may be all rounding.
    room = routes.path_min(np.fmin(np.maximum(capacity - reserved, 0) / rest, 1e200))
    if sources.min_rate.any():
        kept = reserved_part(sources, rate)
        rate = kept / np.maximum(routes.path_max(reserved / capacity), 1) + (rate - kept) * room
    else:
        rate = rate * room
    return rate * np.fmin(sources.max_rate / sets.total(rate), 1)[sets.source]


def meets_minimum(sources: MultipathSources, total: Floats) -> Flags:
    return total >= sources.min_rate * (1 - ROUNDING)


@np.errstate(all="ignore")
def rate_errors(
    sources: MultipathSources, routes: Routes, rate: Floats, price: Floats, usage: Usage
) -> Floats:
    """How far each source is from its own optimality conditions, as a fraction.

    Its rate is to be its best response to its cheapest route's price, and all that it pays is to
    go to its cheapest routes and to full links. A linear source's rate need not be unique.
    """
    sets, utilities, total = sources.sets, sources.utilities, sources.sets.total(rate)
    path_price, width = routes.path_sum(price), sets.total(routes.path_min(usage.capacity))
    cheapest, most = sets.least(path_price), np.minimum(sources.max_rate, width)
    best = np.maximum(np.fmin(utilities.demand(cheapest), most), sources.min_rate)
    size = np.maximum(total, best) + _NEXT_TO_NOTHING * most
    imbalance = routes.path_sum(price * np.abs(1 - usage.load / usage.capacity))
    wasted = sets.total(rate * (path_price - cheapest[sets.source] + imbalance))
    error = np.fmax(np.abs(total - best), wasted / np.maximum(utilities.marginal(total), cheapest))
    return np.nan_to_num(error / size * np.minimum(utilities.alpha_at(total) / _NEARLY_LINEAR, 1))

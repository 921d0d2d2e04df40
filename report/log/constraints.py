"""Each problem's constraints and objective, worked out from an allocation alone."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.backbone.problem import HybridProblem
from ...model.bidding.problem import BiddingProblem
from ...model.channels.perron import crosstalk
from ...model.channels.radio import Radio
from ...model.interference.problem import InterferenceProblem
from ...model.network.problem import NetworkProblem
from ...model.problem import Allocation, Problem
from ...model.spectrum.problem import SpectrumProblem
from ...model.stdma.problem import StdmaProblem

_MOST_USERS_LISTED = 12
_SEARCHES = 300


@dataclass(frozen=True)
class Limit:
    """`used` may not exceed `most`. `what` names an entry."""

    what: Callable[[int], str]
    used: Floats
    most: Floats

    def excesses(self) -> Iterator[str]:
        used, most = np.broadcast_arrays(np.atleast_1d(self.used), self.most)
        for at in np.flatnonzero(~(used <= most + 1e-7 * np.abs(most) + 1e-200)).tolist():
            yield f"{self.what(at)} is {used[at]:.7g}, but can be at most {most[at]:.7g}"


def _each(problem: Problem, role: str, what: str, rows: Ints | None = None) -> Callable[[int], str]:
    name = problem.populations[role].name
    return lambda at: f"{what} of {name(at if rows is None else rows.item(at))!r}"


@singledispatch
def limits(problem: Problem, allocation: Allocation) -> Iterator[Limit]:
    return iter(())


@singledispatch
def objective(problem: Problem, allocation: Allocation) -> float:
    rate = np.append(allocation.get("source_rate", []), allocation["rate"])
    return float(problem.utilities.value(rate).sum())  # pyright: ignore[reportAttributeAccessIssue]


@objective.register
def _(problem: BiddingProblem, allocation: Allocation) -> float:
    return float(problem.users.utilities.value(allocation["rate"]).sum())


@objective.register
def _(problem: StdmaProblem, allocation: Allocation) -> float:
    return sum(turn["slots"] for turn in allocation.get("schedule", ()))


@limits.register
def _(problem: BiddingProblem, allocation: Allocation) -> Iterator[Limit]:
    power = allocation["power"]
    yield Limit(_each(problem, "base-station", "the power"), power.sum(), np.array([problem.power]))
    yield Limit(
        _each(problem, "user", "the rate"), allocation["rate"], problem.users.rate(power) + 1e-13
    )


def _of_radio(
    problem: Problem,
    radio: Radio,
    cell: int,
    users: Ints,
    rate: Floats,
    share: Floats,
    power: Floats,
) -> Iterator[Limit]:
    spent = _each(problem, "base-station", "the power", np.array([cell]))
    yield Limit(spent, np.array([power.sum()]), np.array([radio.power]))
    yield Limit(lambda at: f"the sum of shares {at} in cell {cell}", share.sum(axis=0), np.ones(1))
    yield Limit(_each(problem, "user", "the rate", users), rate, radio.rate(share, power))


def _of_links(problem: NetworkProblem | HybridProblem, allocation: Allocation) -> Limit:
    load = problem.routes.link_sum(np.append(allocation.get("source_rate", []), allocation["rate"]))
    return Limit(_each(problem, "link", "the load"), load[:-1], np.array(problem.supplies["link"]))


@limits.register
def _(problem: NetworkProblem, allocation: Allocation) -> Iterator[Limit]:
    yield _of_links(problem, allocation)
    for row, cell in enumerate(problem.wireless.cells):
        rate, share, power = (allocation[key][cell.users] for key in ("rate", "share", "power"))
        yield from _of_radio(problem, cell.radio, row, cell.users, rate, share, power)
        if not cell.sharing:
            part = np.abs(share - share.round()).max(axis=1, initial=0)
            yield Limit(
                _each(problem, "user", "a part of a subcarrier", cell.users), part, np.zeros(1)
            )


@limits.register
def _(problem: SpectrumProblem, allocation: Allocation) -> Iterator[Limit]:
    share, power = (allocation[key].reshape(problem.gain.shape) for key in ("share", "power"))
    everyone, weighted = np.arange(len(share)), power * problem.power_weight[:, None]
    yield from _of_radio(problem, problem.radio, 0, everyone, allocation["rate"], share, weighted)


@limits.register
def _(problem: HybridProblem, allocation: Allocation) -> Iterator[Limit]:
    cell, rate, power = problem.cell, allocation["rate"], allocation["power"]
    yield _of_links(problem, allocation)
    spender = "base-station" if cell.downlink else "user"
    yield Limit(
        _each(problem, spender, "the mean power"), cell.spent(power).mean(axis=1), cell.budget
    )
    received = cell.gain * power
    if cell.downlink:
        stronger = np.einsum("ijs,js->is", cell.gain[None] > cell.gain[:, None], power)
        most = np.log1p(received / (1 + cell.gain * stronger)).mean(axis=1) / 2
        yield Limit(_each(problem, "user", "the rate"), rate, most)
        return
    subsets = _subsets_at_risk(rate, received)
    most = np.array([np.log1p(subset @ received).mean() / 2 for subset in subsets])
    yield Limit(
        lambda at: f"the rate of users {np.flatnonzero(subsets[at]).tolist()}", subsets @ rate, most
    )


def _subsets_at_risk(rate: Floats, received: Floats) -> Floats:
    """All of them or, of many users, those that a search for the most overdrawn comes by."""
    users = len(rate)
    if users <= _MOST_USERS_LISTED:
        return np.array(list(itertools.product([0.0, 1.0], repeat=users)))
    slack, orders = -rate, []
    for search in range(_SEARCHES):  # Frank and Wolfe's method, towards the least slack.
        order, corner = np.argsort(slack, kind="stable"), np.zeros(users)
        corner[order] = np.diff(
            np.log1p(received[order].cumsum(axis=0)).mean(axis=1) / 2, prepend=0
        )
        slack = slack + (corner - rate - slack) * 2 / (search + 2)
        orders.append(np.argsort(order))
    prefixes = np.array(orders)[:, None] <= np.arange(users)[:, None]
    return np.unique(prefixes.reshape(-1, users), axis=0).astype(float)


@limits.register
def _(problem: InterferenceProblem, allocation: Allocation) -> Iterator[Limit]:
    power, gain = allocation["power"], problem.gain
    yield Limit(_each(problem, "user", "the power"), power, problem.max_power)
    most = np.log(gain.diagonal() * power / (crosstalk(gain) @ power + problem.noise))
    yield Limit(_each(problem, "user", "the rate"), allocation["rate"], most + 1e-12)


@limits.register
def _(problem: StdmaProblem, allocation: Allocation) -> Iterator[Limit]:
    served = np.zeros(len(problem.demand))
    for number, turn in enumerate(allocation.get("schedule", ())):
        links, power, slots = np.array(turn["users"]), np.array(turn["power"]), turn["slots"]
        own, place = problem.airspace[links], f"in set {number}, the"
        served[links] += slots
        sinr = own.gain.diagonal() * power / (crosstalk(own.gain) @ power + own.noise)
        yield Limit(_each(problem, "user", f"{place} target", links), own.sinr, sinr)
        yield Limit(_each(problem, "user", f"{place} power", links), power, own.max_power)
        yield Limit(
            _each(problem, "user", f"{place} shared nodes", links),
            own.clash.sum(axis=1),
            np.zeros(1),
        )
        part = np.array([problem.whole * (slots % 1)])
        yield Limit(_each(problem, "user", f"{place} part of a slot", links), part, np.zeros(1))
    yield Limit(_each(problem, "user", "the demand"), problem.demand, served)

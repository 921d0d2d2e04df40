"""What keeps one user or source from getting more: which link, power budget or interferer."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from ...common.errors import enumerate_some, quote
from ...common.text import count
from ...model.arrays import Floats
from ...model.backbone.problem import HybridProblem
from ...model.bidding.problem import BiddingProblem
from ...model.channels.perron import crosstalk
from ...model.interference.problem import InterferenceProblem
from ...model.network.problem import NetworkProblem
from ...model.problem import Allocation, Problem
from ...model.spectrum.problem import SpectrumProblem
from ...model.stdma.problem import StdmaProblem
from ...protocol.identity import agent_id
from .recording import Priced, Recording

_WORTH_NAMING = 0.01
_MOST_NAMED = 3


@dataclass(frozen=True)
class _Case:
    """The row is among those who are present."""

    role: str
    row: int
    allocation: Allocation
    sellers: dict[str, Priced]


def bottlenecks(recording: Recording, role: str, row: int) -> Iterator[str]:
    whole, conditions = recording.scenario.problem, recording.conditions
    present = conditions.present(role, whole.populations[role].size)
    if not present[row] or recording.result is None or recording.allocation is None:
        yield "It is absent, and so gets nothing."
        return
    allocation = whole.without_absent_rows(recording.allocation, conditions)
    sellers = {seller.id: seller for seller in recording.result.resources}
    with np.errstate(all="ignore"):
        case = _Case(role, int(present[:row].sum()), allocation, sellers)
        yield from list(_limits(whole.under(conditions), case))


@singledispatch
def _limits(problem: Problem, case: _Case) -> Iterator[str]:
    return iter(())


def _power(case: _Case, cell: int, power: float) -> str:
    seller = case.sellers.get(agent_id("base-station", cell))
    if seller is None:
        return "the cell's power"
    held = f"it has {power:.4g} of {seller.supply:.4g}, at a price of {seller.price:.4g}"
    return f"the power of {quote(seller.name)}: {held}"


@_limits.register
def _(problem: BiddingProblem, case: _Case) -> Iterator[str]:
    rate, power = (case.allocation[key].item(case.row) for key in ("rate", "power"))
    yield f"It gets a rate of {rate:.5g}, with a gain of {problem.users.gain[case.row]:.4g}."
    yield f"Its limit is {_power(case, 0, power)}."


@_limits.register
def _(problem: SpectrumProblem, case: _Case) -> Iterator[str]:
    share, power = (np.atleast_1d(case.allocation[key][case.row]) for key in ("share", "power"))
    weighted, seller = (
        power.sum() * problem.power_weight[case.row],
        case.sellers.get("base-station-0"),
    )
    yield f"It gets a rate of {case.allocation['rate'][case.row]:.5g}."
    if not weighted:
        yield "At its gain, bandwidth and power cost more than rate is worth to it."
        return
    yield f"One limit is {_power(case, 0, weighted)}."
    where = f", most in band {share.argmax()}" * (len(share) > 1)
    yield f"The other is bandwidth: it has {share.mean():.3%} of it{where}."
    if seller and len(seller.band_prices) == len(share):
        part = 1 / (1 + share @ seller.band_prices / (weighted * seller.price))
        yield f"Power is {part:.0%} of what it pays."


def _links(
    problem: NetworkProblem | HybridProblem, case: _Case, flow: int, worth: float
) -> Iterator[str]:
    """Those of its route that make a noticeable part of its price, dearest first."""
    rates = np.append(case.allocation.get("source_rate", []), case.allocation["rate"])
    load = problem.routes.link_sum(rates)
    route = [
        (link, case.sellers.get(agent_id("link", link))) for link in problem.routes.paths[flow]
    ]
    priced = sorted(((link, s) for link, s in route if s), key=lambda pair: -pair[1].price)
    whole = max(worth, sum(seller.price for _, seller in priced)) or 1
    for link, seller in priced:
        if seller.price >= _WORTH_NAMING * whole:
            full = f"carries {load[link]:.5g} of {seller.supply:.5g}"
            part = f"its price of {seller.price:.4g} is {seller.price / whole:.0%} of this flow's"
            yield f"Link {quote(seller.name)} {full}, and {part}."


def _radio_part(
    problem: NetworkProblem | HybridProblem, case: _Case, flow: int, worth: float
) -> float:
    sellers = (case.sellers.get(agent_id("link", link)) for link in problem.routes.paths[flow])
    return 1 - sum(seller.price for seller in sellers if seller) / (worth or np.inf)


@_limits.register
def _(problem: NetworkProblem | HybridProblem, case: _Case) -> Iterator[str]:
    rates = np.append(case.allocation.get("source_rate", []), case.allocation["rate"])
    flow = case.row + (len(rates) - len(case.allocation["rate"])) * (case.role == "user")
    utility = problem.utilities[flow : flow + 1]
    worth = utility.marginal(np.maximum(rates[flow], utility.tangent_rate)).item()
    if rates[flow] == 0 and not utility.concave:
        least = utility.tangent_rate.item()
        yield f"It is blocked: its tangent rate of {least:.4g} costs more than {worth:.4g} a unit."
    else:
        yield f"It gets a rate of {rates[flow]:.5g}, and would pay {worth:.4g} a unit for more."
    yield from _links(problem, case, flow, worth)
    if case.role != "user" or (part := _radio_part(problem, case, flow, worth)) < _WORTH_NAMING:
        return
    power = case.allocation["power"][case.row]
    used = int(np.count_nonzero(power))
    if isinstance(problem, NetworkProblem):
        cell = next(n for n, cell in enumerate(problem.wireless.cells) if case.row in cell.users)
        yield f"The radio is {part:.0%} of its price. It uses {count(used, 'subcarrier')}."
        yield f"Its limit there is {_power(case, cell, power.sum())}."
    elif problem.cell.downlink:
        yield f"The channel is {part:.0%} of its price, through {_power(case, 0, power.mean())}."
    else:
        budget = f"it spends {power.mean():.4g} of its power of {problem.cell.budget[case.row]:.4g}"
        yield f"The channel is {part:.0%} of its price: {budget}, in {count(used, 'state')}."


def _foremost(problem: Problem, parts: Floats) -> str:
    name, order = problem.populations["user"].name, np.argsort(-parts)[:_MOST_NAMED].tolist()
    return ", ".join(
        f"{quote(name(n))} ({parts[n]:.0%})" for n in order if parts[n] >= _WORTH_NAMING
    )


@_limits.register
def _(problem: InterferenceProblem, case: _Case) -> Iterator[str]:
    row, power, rate = case.row, case.allocation["power"], case.allocation["rate"]
    heard = crosstalk(problem.gain) * power
    blame = heard / (heard.sum(axis=1) + problem.noise)[:, None]
    yield f"It gets a rate of {rate[row]:.5g}, with a power of {power[row]:.4g}."
    if interferers := _foremost(problem, blame[row]):
        yield f"What disturbs it comes from {interferers}."
    if (noise := 1 - blame[row].sum()) >= _WORTH_NAMING:
        yield f"Noise is {noise:.0%} of what disturbs it."
    harm = blame[:, row] * problem.utilities.marginal(rate)
    if power[row] >= 0.999 * problem.max_power[row]:
        yield "It is at its max_power."
    elif victims := _foremost(problem, harm / harm.sum()):
        yield f"It holds its power down for the sake of {victims}."


@_limits.register
def _(problem: StdmaProblem, case: _Case) -> Iterator[str]:
    row, airspace, name = case.row, problem.airspace, problem.populations["user"].name
    turns = [turn for turn in case.allocation.get("schedule", ()) if row in turn["users"]]
    needs = f"{case.allocation['slots'][row]:.5g} slots for a demand of {problem.demand[row]:.5g}"
    yield f"It gets {needs}, in {count(len(turns), 'set')}."
    need = airspace.lone_power[row] / airspace.max_power[row]
    yield f"Alone, it would need {need:.1%} of its max_power."
    rivals = ~airspace.compatible[row] & ~airspace.clash[row]
    rivals[row] = False
    for who, why in ((airspace.clash[row], "a shared node"), (rivals, "interference")):
        if who.any():
            names = enumerate_some(quote(name(link)) for link in np.flatnonzero(who).tolist())
            yield f"Because of {why}, it can never transmit with {names}."

"""Running a rule that someone gives as a function or a class, and saying where it went wrong."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, cast

import numpy as np

from ...common.errors import InputError, quote
from ...common.own_calls import Unfinished, call
from ...common.own_code import describe_error, describe_returns, find
from ...common.text import count
from ...model.arrays import Floats
from ...model.utilities.family import Utilities
from ...model.utilities.scalar import ScalarUtility
from ...protocol.identity import agent_id, split_id
from ...protocol.messages import HUGE, MOST_SIGNALS, TINY
from .agent import bounded
from .algorithm import Flow, Market, Parameter
from .clock import Clock
from .totals import Totals

Signals = dict[str, float]
Route = tuple[Floats, float, Mapping[str, Floats]]
"""Its links' prices, its narrowest capacity, and its links' signals."""

_RUNAWAY = 1e3
"""An infinite result is an overflow if the value had grown by this much, and else a slip."""


@dataclass(frozen=True)
class OwnRule:
    reference: str
    step: float | None
    part: str | None = None
    """Which of an `Algorithm`'s rules it is, if the reference names a whole algorithm."""
    parameters: dict[str, Parameter] = field(default_factory=dict)

    def start(self, clock: Clock | None = None) -> "OwnPrice":
        return OwnPrice(self, clock)


class _Instance:
    """A rule as one link or one flow runs it."""

    def __init__(self, rule: OwnRule, what: str, who: str = "") -> None:
        code = find(rule.reference)
        code = getattr(code, rule.part) if rule.part else code
        self._label, self._what = f"{who}{rule.reference}", what
        self._code = self._guarded(code) if isinstance(code, type) else code
        self._first = 0.0

    def __call__(self, facts: Market | Flow, last: float, routes: int = 0) -> tuple[Any, Signals]:
        """A number or, from a source that has a choice of `routes`, perhaps one for each."""
        self._first = self._first or last
        answer = self._guarded(self._code, facts)
        is_pair = isinstance(answer, tuple) and len(answer) == 2 and not _is_number(answer[1])
        value, signals = cast(Any, answer if is_pair else (answer, {}))
        values = list(value) if routes and _is_list(value) else [value]
        if routes and _is_list(value) and len(values) != routes:
            raise self._refusal(answer, f"but the source has {count(routes, 'route')}")
        if not all(map(_is_finite, values)):
            overflows = any(_is_number(x) and abs(x) == math.inf for x in values)
            if overflows and last > _RUNAWAY * self._first:
                return HUGE, {}
            raise self._refusal(answer, f"which is no {self._what}")
        if signals != {} and not _are_signals(signals):
            some = f"up to {MOST_SIGNALS} finite numbers by short names"
            raise self._refusal(answer, f"but with a {self._what} it may send only {some}")
        value = [*map(bounded, values)] if len(values) > 1 else bounded(values[0])
        return value, {name: bounded(x, -HUGE) for name, x in signals.items()}

    def _guarded(self, code: Any, *facts: Market | Flow) -> Any:
        try:
            return call(code, *facts)
        except Unfinished as error:
            raise Unfinished(f"{self._label}: {error}") from None
        except (Exception, SystemExit) as error:
            if facts and isinstance(error, OverflowError):
                return HUGE
            lacks_step = facts and facts[0].step is None and "NoneType" in str(error)
            hint = "; its step is None unless you give --step" if lacks_step else ""
            raise InputError(f"{self._label}: {describe_error(error)}{hint}") from error

    def _refusal(self, answer: object, cause: str) -> InputError:
        place = describe_returns(self._code)
        return InputError(f"{self._label}: {place}it returned {quote(answer)}, {cause}")


class OwnPrice:
    """The price rule of one resource."""

    def __init__(self, rule: OwnRule, clock: Clock | None) -> None:
        self._rule, self._instance, self._iteration = rule, _Instance(rule, "price"), 0
        self._dt = clock and clock.period
        self.signals: Signals = {}
        """What goes out with the latest price."""

    def __call__(
        self, totals: Totals, supply: float, last_price: float | None = None, **facts: Any
    ) -> float:
        """`facts` are more fields of the `Market`."""
        averaged = totals.age and not self._dt
        answered = totals.answered_price if averaged or last_price is None else last_price
        last_price = answered if last_price is None else last_price
        price, last_price = (p if p > TINY else 0.0 for p in (answered, last_price))
        facts.setdefault(
            "sensitivity", bounded(totals.elasticity * totals.demand / (price or TINY))
        )
        self._iteration += 1
        market = Market(
            *(price, totals.demand, supply, totals.bid, totals.elasticity, totals.age),
            *(self._iteration, self._rule.step, last_price),
            parameters=self._rule.parameters,
            dt=self._dt,
            **facts,
        )
        price, self.signals = self._instance(market, last_price)
        return price


class OwnRates:
    """The rate rule of one agent's flows, each of which has an instance."""

    def __init__(
        self,
        rule: OwnRule,
        agent: str,
        utilities: Utilities,
        clock: Clock | None,
        initial: list[float] | None = None,
    ) -> None:
        (role, first), rows = split_id(agent), range(len(utilities))
        members = (f"for {agent_id(role, first + row)}, " * (len(rows) > 1) for row in rows)
        self._rule, self._iteration = rule, 0
        self._times = (clock.period, clock.round_trip) if clock else (None, None)
        self._instances = [_Instance(rule, "rate", member) for member in members]
        self._utilities = [ScalarUtility(utilities, row) for row in rows]
        self.rates = initial
        self.signals: list[Signals] = []
        """What each flow sends with its latest rate."""

    def start_from(self, rates: Floats) -> None:
        """x(0), unless the scenario gave it."""
        if self.rates is None:
            self.rates = rates.tolist()

    def update(self, routes: Iterable[Route]) -> None:
        """For flows that have one route each."""
        flows = zip(routes, self.rates or (), strict=True)
        each = (([route], np.array([rate]), 0.0, math.inf) for route, rate in flows)
        self.rates = self.ask(each, by_route=False)

    def ask(
        self,
        flows: Iterable[tuple[Sequence[Route], Floats, float, float]],
        *,
        by_route: bool = True,
    ) -> list[Any]:
        """Each one's answer, given its routes, its last rates on them, and its two bounds."""
        self._iteration += 1
        common, answers = (self._iteration, self._rule.step, self._rule.parameters), []
        rows = zip(self._instances, self._utilities, flows, strict=True)
        for instance, utility, (routes, rates, *bounds) in rows:
            path_prices = [sum(prices.tolist()) for prices, _, _ in routes]
            cheapest, rate = min(path_prices), sum(rates.tolist())
            prices, capacity, signals = routes[path_prices.index(cheapest)]
            own = (rate, utility, utility.weight, len(prices), capacity)
            choice = (np.array(path_prices), rates.copy(), *bounds)
            flow = Flow(cheapest, prices, *own, *common, signals, *self._times, *choice)
            answers.append(instance(flow, rate, len(routes) * by_route))
        self.signals = [signals for _, signals in answers]
        return [value for value, _ in answers]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _is_number(value: Any) -> bool:
    scalar_array = isinstance(value, np.ndarray) and value.shape == () and value.dtype.kind in "fiu"
    return type(value) is float or isinstance(value, Real) or scalar_array


def _is_finite(value: Any) -> bool:
    return _is_number(value) and -math.inf < value < math.inf


def _are_signals(signals: Any) -> bool:
    return (
        isinstance(signals, Mapping)
        and len(signals) <= MOST_SIGNALS
        and all(type(name) is str and 0 < len(name) <= 32 for name in signals)
        and all(map(_is_finite, signals.values()))
    )

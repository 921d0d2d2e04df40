"""The default power module: it takes the price of power μ as given, and bids for what it wants.

With q the price of its path through the backbone, to whose links the cell is one source:

    fit a utility to each user's demand and slope                   implied_utility.py
    maximise Σ_k U_k(x_k) - q·Σ_k x_k - μ·P over rates and power    model/network/priced_cell.py
    bid μ·P with the slope of P, and offer user k the price λ_k + q
    round to whole subcarriers and admissions, and grant those      cell_plan.py

Where P would jump as μ moves, the cell adds a proximal term. Its centre is the power that the last
bid, along its slope, predicts at the new price:

    P̄ = P_last·(μ_last / μ)^e

At a price that stands still, that is the proximal point method, which ends at the best response.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.channels.radio import Radio
from ...model.network.backhaul import PROXIMAL_WEIGHT, Backhaul
from ...model.network.priced_cell import PowerDemand, PricedCell
from ...model.network.smoothed_dual import Clearing
from ...model.ofdm.rounding import NO_GRANTS, Grants
from ...model.utilities.family import Utilities
from ...protocol.bidding import Bid
from ...protocol.messages import TINY, Answer
from ...protocol.ofdm import RateGrant
from ...protocol.pricing import Load, Price
from ..core.agent import Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from .admission_trials import Commitment, Outcome, Trials, is_worth_trying, trials
from .cell_plan import CellPlan, has_steep_demand
from .implied_utility import implied_utilities
from .power_module import Opening, PowerModule, PowerModuleConfig
from .route import Route

_SETTLED = 1e-3
"""The imbalance below which prices behind a backbone count as settled. A larger one searches
sooner, at rates that are further from the last ones."""
_ALIKE = 0.01
"""The relative change in the rate that the route carries, up to which a search's result is kept. A
larger one searches less often, and keeps a staler assignment."""
_ROUGHLY_SETTLED = 0.1
"""The imbalance above which a commitment's centres wait. With more, a swing may drop a user."""
_PATIENCE, _PATIENCE_IN_A_TRIAL = 200, 50
"""The rounds after which it stops waiting for prices to settle. More suit slower networks."""
_COARSE = 0.03
"""The temperature, over ln²(P / P_max), at which a coarse solution ends. A higher one is cheaper,
and misleads the base station more."""
_MOST_OVER_BUDGET = 1e3
"""With more, a bid tells more truly how low the price is, and a gradient step overshoots more."""
_WIDEST = 1e30
"""How far from its opening price, and from the budget, the cell can still work out its demand."""


class PriceTakingConfig(PowerModuleConfig):
    sharing: bool
    accuracy: float
    """The smoothing temperature at which to stop, as a fraction of all payments."""
    is_default: bool = False
    """Whether it does its part of the default method, beyond a best response."""
    firm_rates: bool = False
    """Whether users state their rates by a rule of their own, and get no more than those."""

    @property
    def thinking_time(self) -> float:
        """Some hundred Newton steps, each on a matrix of users by users and one of all gains."""
        users, gains = len(self.users), sum(map(len, self.snr))
        return 100 * (users**3 / 3e10 + users**2 / 3e7 + users * gains / 1e10 + gains / 1e7)

    def build(self, context: Context) -> "PriceTakingPowerModule":
        return PriceTakingPowerModule(self, context)


@dataclass(frozen=True)
class Plan:
    prices: Mapping[str, Price]
    loads: Mapping[str, Load]
    """Of the users who can be served."""
    priced: bool = True
    """Whether all of them were offered a price."""
    opening: Opening | None = None
    cell: CellPlan | None = None
    backhaul: Backhaul | None = None
    expected_power: float = 0.0


class PriceTakingPowerModule(PowerModule[Plan]):
    learns_once_a_round_trip = True

    def __init__(self, config: PriceTakingConfig, context: Context) -> None:
        super().__init__(config, context)
        self._config, self.thinks_long = config, config.thinking_time > 0.2
        self._rate_prices: dict[str, float] = {}
        self._last = Plan({}, {})
        self._last_bid: PowerDemand | None = None
        self._route = Route(config.links, accelerated=config.is_default) if config.links else None

    def conditions_changed(self) -> None:
        self._trials: Trials | None = None
        self._has_tried = False
        self._commit(None)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        return self.quote_behind_route(self._rate_prices, prices)

    @np.errstate(all="ignore")
    def decide(self, exchange: Exchange[Load]) -> Plan:
        prices, replies = dict(exchange.prices), exchange.replies
        heard = [user for user in self.buyers if user in replies and self.gains.of([user]).any()]
        loads = {u: replies[u] for u in heard if replies[u].rate > 0 or replies[u].tangent}
        users, radio = list(loads), self.radio(loads, prices)
        utilities = planned = implied_utilities(loads.values())
        if (commitment := self._commitment) and commitment.users == users:
            if commitment.usable is not None:
                radio = replace(radio, snr=radio.snr * commitment.usable)
            served = commitment.served(utilities) & radio.reachable
            users, radio = [user for user, s in zip(users, served, strict=True) if s], radio[served]
            utilities, planned = utilities[served], commitment.concave(utilities)[served]
        priced = all(offer.price is not None for offer in exchange.offers if offer.to in loads)
        plan = Plan(prices, loads, priced)
        return self._plan_cell(plan, users, radio, utilities, planned) if users else plan

    @np.errstate(all="ignore")
    def answer(self, plan: Plan) -> list[Answer]:
        if plan.opening:
            return self.open(plan.opening, plan.prices)
        offer, cell = plan.prices[self.base_station], plan.cell
        if cell is None:
            price = bounded(offer.price or TINY, TINY)
            nothing = Bid(**self.envelope(), price=price, bid=0, step=offer.step)
            return [nothing, *self.load_route(plan.prices, 0, 0, 0)]
        alpha = np.where(has_steep_demand(cell.utilities), PROXIMAL_WEIGHT, cell.utilities.alpha)
        if self._commitment:
            alpha = np.where(cell.utilities.sigmoid, 1, alpha)
        load = self._load(plan, cell)
        rate, slope = load.sum(), float(load @ (1 / alpha))
        excess = self._route and self._route.relative_excess
        route = self.load_route(plan.prices, rate, slope, cell.rate_price.min(), excess)
        return [self._bid(cell.demand, offer), *route]

    @np.errstate(all="ignore")
    def allot(self, plan: Plan) -> list[RateGrant]:
        if (cell := plan.cell) is None:
            return self.grant([], np.zeros(0), NO_GRANTS)
        headroom, settled = 1 if self.links else np.inf, cell.power_imbalance < _SETTLED
        grants = self._grants(plan, cell, headroom, settled=settled)
        return self.grant(cell.users, cell.rate_price + cell.path_price, grants)

    def learn(self, plan: Plan) -> None:
        self._last, cell = plan, plan.cell
        if plan.opening:
            self._last_bid = PowerDemand(plan.opening.power_price, plan.opening.power, 1)
            self._rate_prices = {user: self.opening_rate_price(y) for user, y in plan.loads.items()}
        if cell is None:
            return
        self._last_bid = cell.demand
        # With the proximal term's part, so that each utility is fitted at the rate that it plans.
        rate_price = cell.rate_price + (cell.clearing.link_price - cell.path_price).sum()
        self._rate_prices.update(zip(cell.users, rate_price.tolist(), strict=True))
        if self._route and plan.backhaul:
            self._route.move_centre(plan.backhaul, cell.requested.sum(keepdims=True), plan.prices)
        elif self._route:
            self._route.forget_centre()

    @np.errstate(all="ignore")
    def settle(self, plan: Plan, granted: Mapping[str, Any]) -> LocalTerms:
        cell, path_price = plan.cell, self.path_price(plan.prices)
        whole = self._trials is not None or bool(cell and not _is_convex(cell))
        settled = not whole or self._has_settled(plan, granted)
        if cell is None:
            users, grants = [], NO_GRANTS
            if plan.opening and not (self._config.firm_rates or self._commitment):
                users, carried = list(plan.loads), self.headroom(plan.prices, granted)
                radio, most = self.radio(users, plan.prices), carried * plan.opening.load
                grants = Grants.equal(radio, most, sharing=self._config.sharing)
            terms = LocalTerms(0.0, grants=self.grant(users, np.zeros(len(users)), grants))
        else:
            grants = self._grants(plan, cell, self.headroom(plan.prices, granted), settled=settled)
            # The bound is at the grant's price of power, and λ is scaled to keep the water levels.
            power_price = granted[self.base_station].price
            rate_price = cell.rate_price * (power_price / cell.clearing.power_prices.item())
            radio = self.radio(cell.users, plan.prices)
            terms = replace(
                self.terms_at(radio, cell.users, rate_price, power_price),
                grants=self.grant(cell.users, rate_price + path_price, grants),
                forgone=grants.forgone,
                residual=cell.residual,
            )
            if route := self._route:
                route.hear_buffers(plan.prices, granted)
                shift = route.residual(plan.prices, granted, cell.requested.sum())
                terms = replace(terms, residual=max(cell.residual, shift * cell.sensitivity))
        if not (whole and self._route and self._config.is_default):
            return terms
        done = settled and self._try_next(Outcome(cell, grants, path_price), plan.prices)
        return replace(terms, searching=not done, finished=done and self._has_tried)

    def _plan_cell(
        self, plan: Plan, users: list[str], radio: Radio, utilities: Utilities, planned: Utilities
    ) -> Plan:
        prices, last, steep = plan.prices, self._last.cell, has_steep_demand(planned).any()
        path_price = self.path_price(prices)
        backhaul = self._route.backhaul(prices) if self._route and steep and path_price else None
        alike = last and last.users == users and bool(self._last.backhaul) == bool(backhaul)
        near = last.clearing if last and alike else None
        plan = replace(plan, backhaul=backhaul)
        plan, response = self._respond(plan, planned, radio, backhaul or path_price, near)
        if response is None:
            return plan
        cell = CellPlan(users, radio, utilities, self._config.sharing, path_price, *response)
        return replace(plan, cell=cell)

    def _respond(
        self,
        plan: Plan,
        utilities: Utilities,
        radio: Radio,
        route: Backhaul | float,
        near: Clearing | None,
    ) -> tuple[Plan, tuple[Clearing, PowerDemand] | None]:
        """A base station that has lost its price is told the last one.

        At a price so far off that the cell cannot work out its demand, it opens afresh.
        """
        offer, last_bid = plan.prices[self.base_station], self._last_bid
        opening = self.opening(utilities, radio, plan.prices)
        if offer.price is None and last_bid is None:
            return replace(plan, opening=opening), None
        last_bid = last_bid or PowerDemand(opening.power_price, radio.power, 1)
        price = last_bid.price if offer.price is None else offer.price
        price = max(price, opening.power_price / _WIDEST)
        expected = radio.power * _within(last_bid.at(price) / radio.power, _WIDEST)
        before = self._last.prices.get(self.base_station)
        if before and self._is_repeat(offer, before):
            expected = self._last.expected_power or expected  # One proximal step for each price.
        power: Backhaul | float = price
        if has_steep_demand(utilities).any():
            power = Backhaul(*np.array([[price], [expected], [radio.power]]))
            radio = replace(radio, power=expected + power.offset.item())
        else:
            radio = replace(radio, power=expected)
        response = PricedCell(utilities, radio, route, power).best_response(
            partial(self._temperature, offer.supply),
            near,
            refines=self._config.sharing and utilities.concave,
        )
        if response is None:
            return replace(plan, opening=opening), None
        return replace(plan, expected_power=expected), response

    def _is_repeat(self, offer: Price, before: Price) -> bool:
        """In async mode, the default's base station repeats a price until it has a bid for it."""
        if self._config.is_default and self.context.mode == "async":
            return offer.price == before.price
        return offer.step is not None and offer.step == before.step

    def _temperature(self, budget: float, power: float) -> float:
        """A lone cell with whole subcarriers, which may be many, is solved roughly at first."""
        config, excess = self._config, np.abs(np.log(np.float64(power) / budget))
        if config.sharing or config.links or not config.is_default:
            return config.accuracy
        return max(config.accuracy, _COARSE * np.fmin(excess, 0.5) ** 2)

    def _bid(self, demand: PowerDemand, offer: Price) -> Bid:
        price = bounded(demand.price if offer.price is None else offer.price, TINY)
        power = min(demand.power, _MOST_OVER_BUDGET * offer.supply)
        bid, slope = bounded(price * power), bounded(demand.elasticity * power)
        return Bid(**self.envelope(), price=price, bid=bid, slope=slope, step=offer.step)

    def _has_settled(self, plan: Plan, granted: Mapping[str, Any]) -> bool:
        """Whether the prices are near enough to rest for a search. It moves the centres too."""
        cell, commitment = plan.cell, self._commitment
        if self._route is None:
            return cell is None or cell.power_imbalance < max(50 * self._config.accuracy, 1e-6)
        whole_price = min((load.path_price for load in plan.loads.values()), default=TINY)
        imbalance = self._route.imbalance(plan.prices, granted, whole_price)
        imbalance = max(imbalance, cell.residual * PROXIMAL_WEIGHT if cell else 0)
        if cell and commitment and imbalance < _ROUGHLY_SETTLED:
            imbalance = max(imbalance, np.abs(commitment.drift(cell)).max())
            self._commitment = commitment.after(cell)
        was_settled, self._was_settled = self._was_settled, imbalance < _SETTLED
        settled = was_settled and self._was_settled
        self._waited = 0 if settled else self._waited + 1
        return settled or self._waited > (_PATIENCE_IN_A_TRIAL if commitment else _PATIENCE)

    def _load(self, plan: Plan, cell: CellPlan) -> Floats:
        """Each user's part of what the route is asked to carry."""
        if self._config.firm_rates:
            return np.array([plan.loads[user].rate for user in cell.users])
        return cell.requested

    def _grants(self, plan: Plan, cell: CellPlan, headroom: float, *, settled: bool) -> Grants:
        if not self._config.firm_rates:
            return self._round(cell, headroom, settled=settled)
        grants = self._round(cell, np.inf, settled=settled)
        carried = min(headroom, 1) if plan.priced else 0  # No rule has answered an opening offer.
        return replace(grants, rate=np.minimum(grants.rate, carried * self._load(plan, cell)))

    def _round(self, cell: CellPlan, headroom: float, *, settled: bool) -> Grants:
        """It searches once the prices have settled, and then keeps what it found."""
        if _is_convex(cell):
            return cell.grants(headroom, None, None)
        if not settled or cell.power_imbalance > _ALIKE:
            return cell.grants_as_bid(headroom)
        carried, start = min(headroom, 2) * cell.requested.sum(), None
        if self._searched and self._searched[0] == cell.users:
            _, carried_then, found = self._searched
            start = found if abs(carried / carried_then - 1) < _ALIKE else None
        grants = cell.grants(headroom, self._config.accuracy, start)
        if start is None:
            self._searched = cell.users, carried, grants
        return grants

    def _try_next(self, outcome: Outcome, prices: Mapping[str, Price]) -> bool:
        """Commit to the next trial. True if there is none."""
        if self._trials is not None:
            try:
                self._commit(self._trials.send(outcome))
            except StopIteration:
                self._has_tried = True
            return self._has_tried
        if not (outcome.plan and is_worth_trying(outcome.plan, outcome.grants)):
            return True
        self._trials = trials(outcome.plan, outcome.grants, self.narrowest(prices))
        self._commit(next(self._trials))
        return False

    def _commit(self, commitment: Commitment | None) -> None:
        self._commitment, self._waited, self._was_settled = commitment, 0, False
        self._searched: tuple[list[str], Floats, Grants] | None = None


def _is_convex(cell: CellPlan) -> bool:
    return cell.sharing and cell.utilities.concave


def _within(ratio: float, most: float) -> float:
    return float(np.fmin(np.fmax(ratio, 1 / most), most))

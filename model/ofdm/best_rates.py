"""The best rates for fixed owners, by a search on the prices.

    maximise    Σ_k U_k(x_k)
    subject to  Σ_k P_k(x_k) ≤ P_max        at a price μ
                Σ_k x_k ≤ the rate limit    at a price q

P_k is in fixed_assignment.py. Three searches are nested, each for the root of a falling function:

    x_k     at which U_k'(x_k) = μ·P_k'(x_k) + q                    `_demand`
    μ       at which those rates take P_max                         `_within_budget`
    q       at which they then add up to the limit, or else 0       `solve`

That is exact for concave utilities, so each sigmoid is made concave by a cap on its slope:

    U'(x) becomes min(cap, U'(max(x, the inflection)))

The slope of a chord gives a function above the sigmoid, with which enumeration.py bounds it. The
slope of a tangent gives one below it, with which `climb` finds a local optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..utilities.family import Utilities
from .fixed_assignment import FixedAssignment
from .roots import newton_in_bracket

_ACCURACY = 1e-9
"""The part of the power, or of the limit, that may be left over. A smaller one takes more steps."""
_LAST_STEP = 1e-7
"""The relative Newton step after which a rate stands. It leaves an error of about its square."""
_LOG_RANGE = 650.0
"""Prices are between e to the minus and the plus of this, which floating point can hold."""
_LEAST_RATE = 1e-200
"""The part of its ceiling that stands for a rate of 0, since the search is on logarithms."""
_FREE_POWER = 1e-12
"""What power costs where only the limit binds, over what rate costs. It is too little to move a
rate, and yet of two users with the same linear utility it favours the cheaper."""
_LEAST_CLIMB = 1e-9
"""The gain, over the payments, at which a climb ends. A smaller one takes more steps."""


@dataclass(frozen=True)
class Optimum:
    """A row or an entry for each assignment."""

    rate: Floats
    power_price: Floats
    path_price: Floats


@np.errstate(all="ignore")
def climb(
    fixed: FixedAssignment, utilities: Utilities, rate_limit: float, rate: Floats, steps: int
) -> Optimum:
    """The best rates near `rate`. A video user who has none there is not admitted.

    Each step replaces the convex piece of each sigmoid by its tangent, and so cannot lose utility.
    """
    value = -np.inf
    while True:
        touching = np.minimum(rate, utilities.inflection)
        cap = np.where(utilities.sigmoid, utilities.marginal(touching), np.inf)
        optimum = PriceSearch(fixed, utilities, rate_limit, cap).solve(rate)
        rate, before, value = optimum.rate, value, utilities.value(optimum.rate).sum(axis=1)
        moved = (np.minimum(rate, utilities.inflection) != touching).any(axis=1)
        gained = value - before > _LEAST_CLIMB * utilities.payment(rate).sum(axis=1)
        if not (steps := steps - 1) or not np.any(moved & gained):
            return optimum


class PriceSearch:
    """Rates are kept between `low` and `high`. The budget and the limit must allow `low`."""

    def __init__(
        self,
        fixed: FixedAssignment,
        utilities: Utilities,
        rate_limit: float,
        cap: Floats,
        low: Floats | float = 0.0,
        high: Floats | float = np.inf,
    ) -> None:
        self._fixed, self._utilities, self._limit, self._cap = fixed, utilities, rate_limit, cap
        # Past what is feasible, so that it is a price and not this ceiling that holds a user back.
        ceiling = np.minimum(fixed.ceiling(2 * fixed.radio.power), 2 * rate_limit)
        self._high = np.minimum(high, ceiling) * (cap > 0)
        least = np.maximum(low, _LEAST_RATE * self._high)
        self._low = np.where(utilities.need_rate, least, low)
        self._log_range = np.log(np.maximum([least, self._high], 1e-300))
        self._ends = [(self._marginal(x), fixed.marginal_power(x)[0]) for x in (least, self._high)]
        # From the last `_demand`: each P', and how fast each rate falls with the price of rate.
        self._slope = self._response = np.zeros_like(least)

    def solve(self, near: Floats) -> Optimum:
        """`near` is where the search starts."""
        self._rate = rate = np.clip(near, np.maximum(self._low, 1e-9 * self._high), self._high)
        payment = np.nansum(rate * self._marginal(rate), axis=1)
        self._power_price = payment / (rate * self._fixed.marginal_power(rate)[0]).sum(axis=1)
        path_price = np.zeros(len(rate))
        rate, _ = self._within_budget(path_price)
        if (limited := rate.sum(axis=1) > self._limit).any():

            def load(price: Floats) -> tuple[Floats, Floats, Floats]:
                rate, fall = self._within_budget(price * limited)
                return rate, rate.sum(axis=1) / self._limit, fall / self._limit

            least = np.where(limited, -_LOG_RANGE, _LOG_RANGE)
            # The load jumps where q meets the slope of a straight piece.
            slope = np.where(self._utilities.alpha == 0, self._utilities.weight, self._cap)
            jumps = np.log(np.where(self._high > 0, slope, np.inf))
            rate, path_price = self._clear(load, payment / self._limit, least, _ACCURACY, jumps)
        return Optimum(rate, self._power_price, path_price * limited)

    def _within_budget(self, path_price: Floats) -> tuple[Floats, Floats]:
        """The rates at this q, and how fast their sum falls with q."""
        fixed, budget = self._fixed, self._fixed.radio.power

        def power(price: Floats) -> tuple[Floats, Floats, Floats]:
            rate = self._demand(price[:, None], path_price[:, None])
            fall = (self._response * self._slope**2).sum(axis=1)
            return rate, fixed.power(rate).sum(axis=1) / budget, fall / budget

        least = np.fmax(np.log(_FREE_POWER * path_price * self._limit / budget), -_LOG_RANGE)
        rate, self._power_price = self._clear(power, self._power_price, least, _ACCURACY / 10)
        direct, cross, own = ((self._response * self._slope**n).sum(axis=1) for n in range(3))
        binding = (np.log(self._power_price) > least + 1) & (own > 0)
        return rate, direct - np.where(binding, cross * (cross / own), 0)

    def _demand(self, power_price: Floats, path_price: Floats) -> Floats:
        utilities = self._utilities
        at_low, at_high = (marginal - power_price * slope for marginal, slope in self._ends)
        wants_more, wants_all = at_low > path_price, at_high >= path_price
        free = wants_more & ~wants_all & (self._high > self._low)

        def newton_step(log_rate: Floats) -> tuple[Floats, Floats]:
            rate = np.exp(log_rate)
            marginal, (self._slope, second) = self._marginal(rate), self._fixed.marginal_power(rate)
            price, alpha = power_price * self._slope + path_price, utilities.alpha_at(rate)
            if not utilities.concave:
                alpha = np.where(marginal < self._cap, alpha * rate / (rate + utilities.shift), 0)
            fall = alpha + power_price * second * rate / price
            self._response = np.where(free, rate / (price * fall), 0)
            # On a straight piece U' - q is a constant, which may be too small to add to q.
            straight = np.log((marginal - path_price) / (power_price * self._slope))
            straight *= self._slope / (second * rate)
            step = np.where(alpha > 0, np.log(marginal / price) / fall, straight)
            return np.where(free, np.fmax(step, -_LOG_RANGE), 0), -np.ones(1)

        least, most = self._log_range
        log_rate = newton_in_bracket(newton_step, np.log(self._rate), least, most, _LAST_STEP)
        self._rate = np.where(free, np.exp(log_rate), self._rate)
        return np.where(free, self._rate, np.where(wants_more, self._high, self._low))

    def _marginal(self, rate: Floats) -> Floats:
        utilities = self._utilities
        return np.clip(utilities.marginal(np.maximum(rate, utilities.inflection)), 0, self._cap)

    def _clear(
        self,
        respond: Callable[[Floats], tuple[Floats, Floats, Floats]],
        start: Floats,
        least_log_price: Floats,
        accuracy: float,
        log_jumps: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Rates that just use up a resource, and its price.

        `respond` gives the rates at a price, the part of the resource that they use, and how fast
        that falls. Where it jumps past 1, the rates are a mix of those on either side.
        """
        within, over = self._low.copy(), self._low.copy()
        used_within, used_over = np.zeros(len(start)), np.full(len(start), np.inf)

        def log_used(log_price: Floats) -> tuple[Floats, Floats]:
            rate, used, fall = respond(price := np.exp(log_price))
            fits = used <= 1
            within[fits], used_within[fits] = rate[fits], used[fits]
            over[~fits], used_over[~fits] = rate[~fits], used[~fits]
            # Aim a little low, so that every answer within the accuracy fits.
            return np.log(used) + accuracy / 2, -fall * price / used

        ends = least_log_price, _LOG_RANGE
        root = newton_in_bracket(log_used, np.log(start), *ends, accuracy / 2, log_jumps)
        short = np.where(used_within < 1 - 2 * accuracy, 1 - used_within, 0)
        return within + (short / (used_over - used_within))[:, None] * (over - within), np.exp(root)

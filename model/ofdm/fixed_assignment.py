"""The best rates and powers for a cell whose subcarriers each have their owner.

    maximise    Σ_k U_k(x_k)
    subject to  Σ_k P_k(x_k) ≤ P_max        at a price μ
                Σ_k x_k ≤ the rate limit    at a price q

P_k(x) is the least power with which user k makes the rate x, by water-filling on its subcarriers.
At the optimum U_k'(x_k) = μ·P_k'(x_k) + q wherever x_k > 0.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..channels.radio import Radio
from ..utilities.family import Utilities

_ACCURACY = 1e-10
"""The duality gap at which to stop, over the total payment. A smaller one takes more steps."""
_MOST_STEPS = 60
"""More steps finish harder cases, and slow each trial of the local search that stalls."""


class FixedAssignment:
    """P_k(x) and its derivatives, for those of `users` who own a subcarrier with some gain."""

    def __init__(self, radio: Radio, owner: Ints, users: Flags) -> None:
        snr = radio.snr[owner, np.arange(len(owner))]
        held = np.flatnonzero(users[owner] & (snr > 0))
        self.subcarriers = held[np.lexsort((-snr[held], owner[held]))]
        self.users, self._first, self._row = np.unique(
            owner[self.subcarriers], return_index=True, return_inverse=True
        )
        self._snr, self._rate_per_nat = snr[self.subcarriers], radio.rate_per_nat
        self._best = self._snr[self._first]
        self._floor = np.log(self._best[self._row] / self._snr)
        running_sum = np.cumsum(self._floor)
        self._floor_sum = running_sum - running_sum[self._first][self._row]
        self._active = np.arange(len(running_sum)) - self._first[self._row] + 1

    def power(self, rate: Floats) -> Floats:
        """On each of `subcarriers`."""
        return np.expm1(np.maximum(self._depth(rate)[self._row] - self._floor, 0)) / self._snr

    def marginal_power(self, rate: Floats) -> tuple[Floats, Floats]:
        """The first and second derivative of each user's power in its rate."""
        depth = self._depth(rate)
        active = np.add.reduceat(depth[self._row] >= self._floor, self._first, dtype=float)
        slope = np.exp(depth) / self._best / self._rate_per_nat
        return slope, slope / active / self._rate_per_nat

    def _depth(self, rate: Floats) -> Floats:
        """The nats on each user's best subcarrier."""
        depths = (rate[self._row] / self._rate_per_nat + self._floor_sum) / self._active
        return np.minimum.reduceat(depths, self._first)


@dataclass(frozen=True)
class Optimum:
    rate: Floats
    power_price: float
    path_price: float


@np.errstate(all="ignore")
def best_rates(
    fixed: FixedAssignment, utilities: Utilities, rate: Floats, budget: float, rate_limit: float
) -> Optimum:
    """The best rates near `rate`, within a budget of power and a limit on the total rate.

    A primal-dual interior-point method, from a start that is strictly within both. Its matrix is
    a diagonal plus two outer products. It steps over a sigmoid's convex piece as if it were flat.
    It can stall short of the optimum, above all from a start that leaves most of the power unused.
    """

    def slack_at(rate: Floats) -> Floats:
        used = [fixed.power(rate).sum() / budget, rate.sum() / rate_limit]
        return np.concatenate([1 - np.array(used), rate])

    slack = slack_at(rate)
    price = 0.01 * utilities.payment(rate).sum() / len(slack) / slack
    price[:2] = utilities.payment(rate).sum()
    length = 0.0
    for _ in range(_MOST_STEPS):
        marginal, (slope, second) = utilities.marginal(rate), fixed.marginal_power(rate)
        barrier = (0.02 if length == 1 else 0.3) * (price @ slack) / len(slack)
        usage = np.array([slope / budget, np.full(len(rate), 1 / rate_limit)])
        ascent = marginal - barrier / slack[:2] @ usage + barrier / rate
        curvature = utilities.curvature(rate) + price[0] * second / budget + price[2:] / rate
        scaled = usage / curvature
        coupling = scaled @ usage.T + np.diag(slack[:2] / price[:2])
        shift = np.linalg.solve(coupling + 1e-15 * np.diag(coupling.diagonal()), scaled @ ascent)
        step = ascent / curvature - shift @ scaled
        if not price @ slack + ascent @ step > _ACCURACY * (marginal @ rate):
            break
        merit = utilities.value(rate).sum() + barrier * np.log(slack).sum()
        length = 0.99 / max(np.max(-step / rate), 0.99)
        while True:
            trial = rate + length * step
            trial_slack = slack_at(trial)
            gain = utilities.value(trial).sum() + barrier * np.log(trial_slack).sum() - merit
            if gain >= -1e-14 * abs(merit) and np.all(trial_slack > 1e-3 * slack):
                break
            if (length := length / 2) < 1e-6:
                return Optimum(rate, price[0] / budget, price[1] / rate_limit)
        change = np.concatenate([-shift * slack[:2] / price[:2], step])
        price = np.maximum((barrier - price * change) / slack, 0.01 * price)
        rate, slack = trial, trial_slack
    return Optimum(rate, price[0] / budget, price[1] / rate_limit)

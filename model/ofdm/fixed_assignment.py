"""The best powers for a cell whose subcarriers each have their owner."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..channels.radio import Radio
from ..utilities.family import Utilities

_ACCURACY = 1e-10
_MOST_STEPS = 60


class Holdings:
    """What rates cost some users, when each fills water into the subcarriers that it owns."""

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
        filled = np.cumsum(self._floor)
        self._volume = filled - filled[self._first][self._row]
        self._wet = np.arange(len(filled)) - self._first[self._row] + 1

    def power(self, rate: Floats) -> Floats:
        """On each of `subcarriers`."""
        return np.expm1(np.maximum(self._depth(rate)[self._row] - self._floor, 0)) / self._snr

    def marginal_power(self, rate: Floats) -> tuple[Floats, Floats]:
        """The first and second derivative of each user's power in its rate."""
        depth = self._depth(rate)
        wet = np.add.reduceat(depth[self._row] >= self._floor, self._first, dtype=float)
        slope = np.exp(depth) / self._best / self._rate_per_nat
        return slope, slope / wet / self._rate_per_nat

    def _depth(self, rate: Floats) -> Floats:
        """The nats on each user's best subcarrier."""
        depths = (rate[self._row] / self._rate_per_nat + self._volume) / self._wet
        return np.minimum.reduceat(depths, self._first)


@dataclass(frozen=True)
class Pouring:
    rate: Floats
    power_price: float
    toll: float
    """The price of the allowance."""


@np.errstate(all="ignore")
def pour(
    holdings: Holdings, utilities: Utilities, rate: Floats, budget: float, allowance: float
) -> Pouring:
    """The best rates near `rate`, within a budget of power and an allowance of total rate.

    A primal-dual interior-point method, from a start that is strictly within both. Its matrix is
    a diagonal plus two outer products. It steps over a sigmoid's convex piece as if it were flat.
    """

    def room(rate: Floats) -> Floats:
        used = [holdings.power(rate).sum() / budget, rate.sum() / allowance]
        return np.concatenate([1 - np.array(used), rate])

    slack = room(rate)
    price = 0.01 * utilities.payment(rate).sum() / len(slack) / slack
    price[:2] = utilities.payment(rate).sum()
    length = 0.0
    for _ in range(_MOST_STEPS):
        marginal, (slope, bend) = utilities.marginal(rate), holdings.marginal_power(rate)
        heat = (0.02 if length == 1 else 0.3) * (price @ slack) / len(slack)
        usage = np.array([slope / budget, np.full(len(rate), 1 / allowance)])
        ascent = marginal - heat / slack[:2] @ usage + heat / rate
        stiffness = utilities.curvature(rate) + price[0] * bend / budget + price[2:] / rate
        pulled = usage / stiffness
        coupling = pulled @ usage.T + np.diag(slack[:2] / price[:2])
        push = np.linalg.solve(coupling + 1e-15 * np.diag(coupling.diagonal()), pulled @ ascent)
        step = ascent / stiffness - push @ pulled
        if not price @ slack + ascent @ step > _ACCURACY * (marginal @ rate):
            break
        merit = utilities.value(rate).sum() + heat * np.log(slack).sum()
        length = 0.99 / max(np.max(-step / rate), 0.99)
        while True:
            trial = rate + length * step
            left = room(trial)
            gain = utilities.value(trial).sum() + heat * np.log(left).sum() - merit
            if gain >= -1e-14 * abs(merit) and np.all(left > 1e-3 * slack):
                break
            if (length := length / 2) < 1e-6:
                return Pouring(rate, price[0] / budget, price[1] / allowance)
        change = np.concatenate([-push * slack[:2] / price[:2], step])
        price = np.maximum((heat - price * change) / slack, 0.01 * price)
        rate, slack = trial, left
    return Pouring(rate, price[0] / budget, price[1] / allowance)

"""The power that rates take, in a cell whose subcarriers each have their owner.

P_k(x) is the least power with which user k makes the rate x, by water-filling. With g_1 ≥ g_2 ≥ ...
the gains of its subcarriers, and r the rate that one nat makes, the first carries

    d = min_j (x / r + Σ_{n ≤ j} ln(g_1 / g_n)) / j     nats, the depth of the water
    P_k(x) = Σ_n max(0, e^d / g_1 - 1 / g_n)
"""

import numpy as np

from ..arrays import Floats, Ints
from ..channels.radio import Radio


class FixedAssignment:
    """Several assignments at once: `owners` and powers have a row for each, and so have rates."""

    def __init__(self, radio: Radio, owners: Ints) -> None:
        users, subcarriers = radio.snr.shape
        self.radio, self.owners, self._shape = radio, owners, (len(owners), users)
        snr = radio.snr[owners, np.arange(subcarriers)].ravel()
        holder = (owners + users * np.arange(len(owners))[:, None]).ravel()
        held = np.flatnonzero(snr)
        # One flat list, in which each holder's subcarriers are a run with the best one first.
        self._held = held[np.lexsort((-snr[held], holder[held]))]
        self._snr, self._holder = snr[self._held], holder[self._held]
        starts = np.diff(self._holder, prepend=-1) > 0
        self._first, self._run = np.flatnonzero(starts), np.cumsum(starts) - 1
        self._holders, self._best = self._holder[self._first], self._snr[self._first]
        self._rank = np.arange(len(held)) - self._first[self._run] + 1.0
        self._floor = np.log(self._best[self._run] / self._snr)
        self._floor_sum = self._running_sum(self._floor)

    def power(self, rate: Floats) -> Floats:
        """On each subcarrier."""
        power = np.zeros(self.owners.shape)
        power.ravel()[self._held] = np.expm1(self._nats(self._depth(rate))) / self._snr
        return power

    def marginal_power(self, rate: Floats) -> tuple[Floats, Floats]:
        """P_k' and P_k''. Both are 0 for a user who holds nothing."""
        depth, per_nat = self._depth(rate), self.radio.rate_per_nat
        active = np.add.reduceat(depth[self._run] >= self._floor, self._first, dtype=float)
        slope = np.exp(depth) / (self._best * per_nat)
        return self._by_user(slope), self._by_user(slope / (active * per_nat))

    def ceiling(self, power: float) -> Floats:
        """Each user's rate, were it to have this much power."""
        rise = np.minimum(np.expm1(self._floor) / self._best[self._run], power)
        level = np.minimum.reduceat((power + self._running_sum(rise)) / self._rank, self._first)
        nats = np.add.reduceat(self._nats(np.log1p(level * self._best)), self._first)
        return self._by_user(self.radio.rate_per_nat * nats)

    def rate(self, power: Floats) -> Floats:
        """From the power on each subcarrier."""
        nats = np.add.reduceat(np.log1p(self._snr * power.ravel()[self._held]), self._first)
        return self._by_user(self.radio.rate_per_nat * nats)

    def _depth(self, rate: Floats) -> Floats:
        nats = rate.ravel()[self._holder] / self.radio.rate_per_nat
        return np.minimum.reduceat((nats + self._floor_sum) / self._rank, self._first)

    def _nats(self, depth: Floats) -> Floats:
        return np.maximum(depth[self._run] - self._floor, 0)

    def _running_sum(self, terms: Floats) -> Floats:
        """Within each run, whose first term is 0."""
        total = np.cumsum(terms)
        return total - total[self._first][self._run]

    def _by_user(self, of_holders: Floats) -> Floats:
        values = np.zeros(self._shape)
        values.ravel()[self._holders] = of_holders
        return values

"""Whole subcarriers and video users: from a cleared market to a schedule that can be sent.

The market shares subcarriers, and may admit a fraction of a user. This rounds both, finds the best
powers, and then tries moving subcarriers, and admitting and dropping users.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..channels.radio import Radio, Supply
from ..utilities.family import Utilities
from .fixed_assignment import Holdings, pour

_MOST_TRIALS = 150
_MOVES_TRIED = 6
_USERS_TRIED = 3


@dataclass(frozen=True)
class Assignment:
    owner: Ints
    power: Floats
    """On each subcarrier."""
    rate: Floats
    value: float
    power_price: float
    toll: float

    def matrices(self) -> tuple[Floats, Floats]:
        """Shares and powers, as users by subcarriers."""
        share = (self.owner == np.arange(len(self.rate))[:, None]) & (self.power > 0)
        return share.astype(float), share * self.power


class _Sketch(NamedTuple):
    """Owners and rough powers. A video user without power is not admitted."""

    owner: Ints
    power: Floats


class Assigner:
    """`allowance` is the most total rate that the cell's route carries for it."""

    def __init__(self, radio: Radio, utilities: Utilities, allowance: float = np.inf) -> None:
        self._radio, self._utilities, self._allowance = radio, utilities, allowance
        self._subcarriers = np.arange(radio.snr.shape[1])
        self._trials = 0

    @np.errstate(all="ignore")
    def round(self, supply: Supply, demand: Floats) -> Assignment:
        """The assignment nearest to what the market supplies and demands."""
        admission = np.fmin(demand / self._utilities.tangent_rate, 1)
        ranked = np.argsort(-admission, kind="stable")
        admitted = np.isin(np.arange(len(demand)), ranked[: max(round(admission.sum()), 1)])
        owner = self._deal(supply, admitted)
        boost = 1 / np.maximum(admission, 0.01)
        power = supply.full_power[owner, self._subcarriers] * boost[owner] * admitted[owner]
        return self._fill(_Sketch(owner, power))

    def refill(self, assignment: Assignment) -> Assignment:
        """The same owners and users, under this radio and allowance."""
        return self._fill(_Sketch(assignment.owner, assignment.power))

    @np.errstate(all="ignore")
    def improve(self, best: Assignment, enough: float, trifle: float) -> Assignment:
        """Search until the value is `enough`, ignoring changes that gain less than a trifle."""
        self._trials = 0
        best = self._polish(best, enough, trifle)
        while best.value < enough and not self._utilities.concave:
            rivals = (self._fill(sketch) for sketch in self._admissions(best))
            ranked = sorted(islice(rivals, self._trials_left), key=lambda rival: -rival.value)
            polished = (self._polish(rival, enough, trifle) for rival in ranked[:_USERS_TRIED])
            better = next((rival for rival in polished if rival.value > best.value + trifle), None)
            if better is None:
                break
            best = better
        return best

    @property
    def _trials_left(self) -> int:
        return max(_MOST_TRIALS - self._trials, 0)

    def _deal(self, supply: Supply, admitted: Flags) -> Ints:
        """Give a shared subcarrier to whoever earlier roundings have left shortest."""
        share = np.where(admitted[:, None], supply.share, 0)
        share = share * (supply.full_rate > 0) + 1e-300 * (
            admitted[:, None] & (self._radio.snr > 0)
        )
        share /= np.maximum(share.sum(axis=0), 1e-300)
        owner, owed = share.argmax(axis=0), np.zeros(len(share))
        for subcarrier in np.flatnonzero((share.max(axis=0) < 0.99) & supply.full_rate.any(axis=0)):
            part, rate = share[:, subcarrier], supply.full_rate[:, subcarrier]
            owed += part * rate
            taker = owner[subcarrier] = np.where(
                part * rate > 1e-3 * rate, owed / rate, -9
            ).argmax()
            owed[taker] -= rate[taker]
        needy = np.flatnonzero(self._utilities.need_rate)
        served = owner[self._radio.snr[owner, self._subcarriers] > 0]
        if not np.isin(needy, served).all():
            from scipy.optimize import linear_sum_assignment  # It is slow to import.

            snr = self._radio.snr[needy]
            fit = np.where(snr > 0, share[needy] + 1e-3 * snr / snr.max(axis=1)[:, None], -1e6)
            rows, subcarriers = linear_sum_assignment(fit, maximize=True)
            owner[subcarriers] = needy[rows]
        return owner

    @np.errstate(all="ignore")
    def _fill(self, sketch: _Sketch) -> Assignment:
        self._trials += 1
        radio, utilities, owner = self._radio, self._utilities, sketch.owner
        users, snr = len(utilities), radio.snr[owner, self._subcarriers]
        powered = np.bincount(owner, sketch.power, users) > 0
        holdings = Holdings(radio, owner, powered | ~utilities.sigmoid)
        rate, power, mine = np.zeros(users), np.zeros(len(owner)), holdings.users
        if not len(mine):
            return Assignment(owner, power, rate, utilities.value(rate).sum(), 0, 0)
        start = sketch.power / (sketch.power.sum() or 1) + 1e-3 / len(owner) * ~powered[owner]
        nats = np.bincount(owner, np.log1p(snr * 0.98 * radio.power * start / start.sum()), users)
        first = np.maximum(radio.rate_per_nat * nats[mine], 1e-200)
        first *= min(0.98 * self._allowance / first.sum(), 1)
        poured = pour(holdings, utilities[mine], first, radio.power, self._allowance)
        rate[mine] = poured.rate
        # An interior point never quite reaches 0.
        rate[utilities.sigmoid & (rate < 1e-6 * utilities.inflection)] = 0
        power[holdings.subcarriers] = holdings.power(rate[mine])
        value = float(utilities.value(rate).sum())
        return Assignment(owner, power, rate, value, poured.power_price, poured.toll)

    def _polish(self, best: Assignment, enough: float, trifle: float) -> Assignment:
        while best.value < enough:
            moved = islice(self._moves(best, trifle), self._trials_left)
            better = next(
                (a for a in map(self._fill, moved) if a.value > best.value + trifle), None
            )
            if better is None:
                break
            best = better
        return best

    def _levels(self, at: Assignment) -> Floats:
        """Each user's water level. One without a rate gets what an equal share would justify."""
        radio, utilities = self._radio, self._utilities
        worth = np.where(utilities.sigmoid, 0, utilities.marginal(0.1 * radio.equal_rate()))
        level = np.fmin(radio.rate_per_nat * (worth - at.toll) / at.power_price, 1e300)
        level = np.clip(level, 0, radio.power + 1 / radio.snr.max(axis=1))
        lit = np.flatnonzero(at.power)
        level[at.owner[lit]] = at.power[lit] + 1 / radio.snr[at.owner[lit], lit]
        return level

    def _moves(self, at: Assignment, trifle: float) -> Iterator[_Sketch]:
        """Subcarriers that are worth more to another: many at once, and then one by one."""
        radio, utilities, owner = self._radio, self._utilities, at.owner
        level = self._levels(at)
        saving, rate, power = radio.water_fill(level / radio.rate_per_nat, 1.0)
        gain = at.power_price * (saving - saving[owner, self._subcarriers])
        # To second order, a user absorbs a change of rate by its utility and by its water level.
        price = at.power_price * level / radio.rate_per_nat
        wet = np.bincount(owner, at.power > 0, len(level))
        give = 1 / utilities.curvature(at.rate) + radio.rate_per_nat * (wet + 0.5) / price
        strain = np.nan_to_num(rate**2 / (2 * give[:, None]))
        guess = np.where(gain > trifle, gain - strain - strain[owner, self._subcarriers], -np.inf)
        taker, best = guess.argmax(axis=0), guess.max(axis=0)
        ranked = np.argsort(-best, kind="stable")[: np.count_nonzero(best > -np.inf)]

        def sketch(takers: dict[Any, Any]) -> _Sketch:
            owners, powers, moved = owner.copy(), at.power.copy(), list(takers)
            owners[moved] = list(takers.values())
            powers[moved] = power[owners[moved], moved]
            return _Sketch(owners, powers)

        busy, together = set(), {}
        for subcarrier in ranked[best[ranked] > 0]:
            if busy.isdisjoint(pair := (taker[subcarrier], owner[subcarrier])):
                busy.update(pair)
                together[subcarrier] = taker[subcarrier]
        if len(together) > 1:
            yield sketch(together)
        for subcarrier in ranked[:_MOVES_TRIED]:
            yield sketch({subcarrier: taker[subcarrier]})
        for subcarrier in ranked[:_MOVES_TRIED]:
            giver, theirs = owner[subcarrier], np.flatnonzero(owner == taker[subcarrier])
            if len(theirs) and gain[taker[subcarrier], subcarrier] + gain[giver, theirs].max() > 0:
                back = theirs[gain[giver, theirs].argmax()]
                yield sketch({subcarrier: taker[subcarrier], back: giver})

    def _admissions(self, at: Assignment) -> Iterator[_Sketch]:
        """Drop the video users who gain least, admit those who would cost least, or do both."""
        radio, utilities, owner = self._radio, self._utilities, at.owner
        level = self._levels(at)
        saving, _, power = radio.water_fill(level / radio.rate_per_nat, 1.0)
        held = saving[owner, self._subcarriers]
        saving[owner, self._subcarriers] = -1
        heir = saving.argmax(axis=0)
        cost = np.bincount(owner, at.power + np.maximum(saving.max(axis=0), 0), len(level))
        surplus = utilities.value(at.rate) - at.toll * at.rate - at.power_price * cost
        active = np.flatnonzero(utilities.sigmoid & (at.rate > 0))
        leavers = active[np.argsort(surplus[active], kind="stable")][:_USERS_TRIED]
        blocked = np.flatnonzero(utilities.sigmoid & (at.rate == 0) & radio.reachable)
        bids = self._entry_bids(blocked, held)
        cost = (bids + held * (bids > 0)).sum(axis=1)
        margin = (utilities.tangent_slope[blocked] - at.toll) * utilities.tangent_rate[blocked]
        joiners = np.argsort(at.power_price * cost - margin, kind="stable")[:_USERS_TRIED]
        for leaver, joiner in islice(product([None, *leavers], [None, *joiners]), 1, None):
            owners, powers = owner.copy(), at.power.copy()
            if leaver is not None:
                freed = np.flatnonzero(owner == leaver)
                owners[freed], powers[freed] = heir[freed], power[heir[freed], freed]
            if joiner is not None:
                bid = bids[joiner]
                if leaver is not None:
                    (bid,) = self._entry_bids(blocked[[joiner]], np.where(owner == leaver, 0, held))
                owners[bid > 0], powers[bid > 0] = blocked[joiner], bid[bid > 0]
            yield _Sketch(owners, powers)

    def _entry_bids(self, users: Ints, held: Floats) -> Floats:
        """The powers with which each would outbid the owners for just its tangent rate."""
        radio, wanted = self._radio[users], self._utilities.tangent_rate[users]
        floor = 1 / radio.snr.max(axis=1)
        low, high = floor, floor + 1e3 * (radio.power + held.max())
        bids = np.zeros_like(radio.snr)
        for attempt in range(25):
            level = np.sqrt(low * high) if attempt else high
            saving, rate, power = radio.water_fill(level / radio.rate_per_nat, 1.0)
            won = saving > held
            ample = ((rate * won).sum(axis=1) >= wanted) | (attempt == 0)
            bids[ample] = (power * won)[ample]
            low, high = np.where(ample, low, level), np.where(ample, level, high)
        return bids

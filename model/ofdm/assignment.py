"""Local search for whole subcarriers and for which video users to admit.

    round the relaxation's shares and admissions                    `round`
    repeat, while the utility rises and trials are left             `improve`
        move or swap subcarriers                                    `_moves`
        admit a video user, drop one, or both                       `_admissions`

Each candidate is valued at its best powers, by best_rates.py. The search is not exact, and where
subcarriers are few, shortlist.py goes on from its result.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..channels.radio import Radio, Supply
from ..utilities.family import Utilities
from .best_rates import climb
from .fixed_assignment import FixedAssignment

_MOST_TRIALS = 150
"""Candidates valued in one search. More find better assignments, and take longer."""
_MOVES_TRIED = 6
"""Of the most promising subcarriers. More escape more local optima, and use up the trials."""
_USERS_TRIED = 3
"""The same, for users to admit or drop."""
_BATCH = 3000
"""Subcarriers in all the candidates that are valued at once. More take fewer passes, and use up
trials after a better candidate has been found."""
_CLIMBS, _LAST_CLIMBS = 3, 50
"""Steps for video users below their inflections, in a trial and for the result. More value a trial
more exactly, and each takes as long as the first."""


@dataclass(frozen=True)
class Assignment:
    owner: Ints
    power: Floats
    """On each subcarrier."""
    rate: Floats
    value: float
    power_price: float
    path_price: float

    def matrices(self) -> tuple[Floats, Floats]:
        """Shares and powers, as users by subcarriers."""
        share = (self.owner == np.arange(len(self.rate))[:, None]) & (self.power > 0)
        return share.astype(float), share * self.power


class _Candidate(NamedTuple):
    """Owners and rough powers. A video user without power is not admitted."""

    owner: Ints
    power: Floats


class LocalSearch:
    """`rate_limit` is the most total rate that the cell's route carries for it."""

    def __init__(self, radio: Radio, utilities: Utilities, rate_limit: float = np.inf) -> None:
        self._radio, self._utilities, self._rate_limit = radio, utilities, rate_limit
        self._subcarriers = np.arange(radio.snr.shape[1])
        self._trials_left = _MOST_TRIALS

    @np.errstate(all="ignore")
    def round(self, supply: Supply, demand: Floats) -> Assignment:
        """The assignment nearest to the relaxation's shares and rates."""
        admission = np.fmin(demand / self._utilities.tangent_rate, 1)
        ranked = np.argsort(-admission, kind="stable")
        admitted = np.isin(np.arange(len(demand)), ranked[: max(round(admission.sum()), 1)])
        owner = self._round_shares(supply, admitted)
        boost = 1 / np.maximum(admission, 0.01)
        power = supply.full_power[owner, self._subcarriers] * boost[owner] * admitted[owner]
        return self.evaluate(_Candidate(owner, power))

    @np.errstate(all="ignore")
    def improve(self, best: Assignment, target: float, least_gain: float) -> Assignment:
        """Search until the value reaches `target`, ignoring gains below `least_gain`."""
        self._trials_left = _MOST_TRIALS
        best = self._exchange(best, target, least_gain)
        while best.value < target and not self._utilities.concave:
            neighbours = chain.from_iterable(self._batches(self._admissions(best)))
            ranked = sorted(neighbours, key=lambda other: -other.value)
            exchanged = (self._exchange(a, target, least_gain) for a in ranked[:_USERS_TRIED])
            better = next((a for a in exchanged if a.value > best.value + least_gain), None)
            if better is None:
                break
            best = better
        return best if self._utilities.concave else self.evaluate(best)

    def _round_shares(self, supply: Supply, admitted: Flags) -> Ints:
        """Give a shared subcarrier to whoever has lost the most rate in earlier roundings."""
        share = np.where(admitted[:, None], supply.share, 0)
        eligible = admitted[:, None] & (self._radio.snr > 0)
        share = share * (supply.full_rate > 0) + 1e-300 * eligible
        share /= np.maximum(share.sum(axis=0), 1e-300)
        owner, deficit = share.argmax(axis=0), np.zeros(len(share))
        for subcarrier in np.flatnonzero((share.max(axis=0) < 0.99) & supply.full_rate.any(axis=0)):
            part, rate = share[:, subcarrier], supply.full_rate[:, subcarrier]
            deficit += part * rate
            priority = np.where(part * rate > 1e-3 * rate, deficit / rate, -9)
            taker = owner[subcarrier] = priority.argmax()
            deficit[taker] -= rate[taker]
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
    def evaluate(self, candidate: _Candidate | Assignment) -> Assignment:
        """The best powers for these owners and admitted users."""
        return self._evaluate_all([candidate], _LAST_CLIMBS)[0]

    def _evaluate_all(
        self, candidates: Sequence[_Candidate | Assignment], climbs: int = _CLIMBS
    ) -> list[Assignment]:
        """Each uses up one trial."""
        self._trials_left = max(self._trials_left - len(candidates), 0)
        radio, utilities = self._radio, self._utilities
        fixed = FixedAssignment(radio, np.array([candidate.owner for candidate in candidates]))
        power = np.array([candidate.power for candidate in candidates])
        start = fixed.rate(power / np.maximum(power.sum(axis=1) / radio.power, 1)[:, None])
        start /= np.maximum(start.sum(axis=1) / self._rate_limit, 1)[:, None]
        optimum = climb(fixed, utilities, self._rate_limit, start, climbs)
        # A climb towards a rate of 0 never quite gets there.
        dust = utilities.sigmoid & (optimum.rate < 1e-9 * optimum.rate.max(axis=1)[:, None])
        rate = np.where(dust, 0, optimum.rate)
        columns = (utilities.value(rate).sum(axis=1), optimum.power_price, optimum.path_price)
        rows = zip(
            fixed.owners, fixed.power(rate), rate, *(x.tolist() for x in columns), strict=True
        )
        return [Assignment(*row) for row in rows]

    def _batches(self, candidates: Iterator[_Candidate]) -> Iterator[list[Assignment]]:
        """The candidates at their best powers, while trials are left."""
        size = -(-_BATCH // len(self._subcarriers))
        while batch := list(islice(candidates, min(size, self._trials_left))):
            yield self._evaluate_all(batch)

    def _exchange(self, best: Assignment, target: float, least_gain: float) -> Assignment:
        while best.value < target:
            batches = self._batches(self._moves(best, least_gain))
            neighbours = (max(batch, key=lambda other: other.value) for batch in batches)
            better = next((a for a in neighbours if a.value > best.value + least_gain), None)
            if better is None:
                break
            best = better
        return best

    def _levels(self, at: Assignment) -> Floats:
        """Each user's water level. One without a rate gets what an equal share would justify."""
        radio, utilities = self._radio, self._utilities
        marginal = np.where(utilities.sigmoid, 0, utilities.marginal(0.1 * radio.equal_rate()))
        level = np.fmin(radio.rate_per_nat * (marginal - at.path_price) / at.power_price, 1e300)
        level = np.clip(level, 0, radio.power + 1 / radio.snr.max(axis=1))
        powered = np.flatnonzero(at.power)
        level[at.owner[powered]] = at.power[powered] + 1 / radio.snr[at.owner[powered], powered]
        return level

    def _moves(self, at: Assignment, least_gain: float) -> Iterator[_Candidate]:
        """Move subcarriers to users with more surplus there: many at once, one by one, by swaps."""
        radio, utilities, owner = self._radio, self._utilities, at.owner
        level = self._levels(at)
        net, rate, power = radio.water_fill(level / radio.rate_per_nat, 1.0)
        gain = at.power_price * (net - net[owner, self._subcarriers])
        # To second order, a user absorbs a change of rate by its utility and by its water level.
        price = at.power_price * level / radio.rate_per_nat
        active = np.bincount(owner, at.power > 0, len(level))
        sensitivity = 1 / utilities.curvature(at.rate) + radio.rate_per_nat * (active + 0.5) / price
        loss = np.nan_to_num(rate**2 / (2 * sensitivity[:, None]))
        guess = np.where(gain > least_gain, gain - loss - loss[owner, self._subcarriers], -np.inf)
        taker, best = guess.argmax(axis=0), guess.max(axis=0)
        ranked = np.argsort(-best, kind="stable")[: np.count_nonzero(best > -np.inf)]

        def candidate(takers: dict[Any, Any]) -> _Candidate:
            owners, powers, moved = owner.copy(), at.power.copy(), list(takers)
            owners[moved] = list(takers.values())
            powers[moved] = power[owners[moved], moved]
            return _Candidate(owners, powers)

        busy, together = set(), {}
        for subcarrier in ranked[best[ranked] > 0]:
            if busy.isdisjoint(pair := (taker[subcarrier], owner[subcarrier])):
                busy.update(pair)
                together[subcarrier] = taker[subcarrier]
        if len(together) > 1:
            yield candidate(together)
        for subcarrier in ranked[:_MOVES_TRIED]:
            yield candidate({subcarrier: taker[subcarrier]})
        for subcarrier in ranked[:_MOVES_TRIED]:
            giver, theirs = owner[subcarrier], np.flatnonzero(owner == taker[subcarrier])
            if len(theirs) and gain[taker[subcarrier], subcarrier] + gain[giver, theirs].max() > 0:
                back = theirs[gain[giver, theirs].argmax()]
                yield candidate({subcarrier: taker[subcarrier], back: giver})

    def _admissions(self, at: Assignment) -> Iterator[_Candidate]:
        """Drop the video users who gain least, admit those who would cost least, or do both."""
        radio, utilities, owner = self._radio, self._utilities, at.owner
        level = self._levels(at)
        net, _, power = radio.water_fill(level / radio.rate_per_nat, 1.0)
        held = net[owner, self._subcarriers]
        net[owner, self._subcarriers] = -1
        runner_up = net.argmax(axis=0)
        cost = np.bincount(owner, at.power + np.maximum(net.max(axis=0), 0), len(level))
        surplus = utilities.value(at.rate) - at.path_price * at.rate - at.power_price * cost
        active = np.flatnonzero(utilities.sigmoid & (at.rate > 0))
        leavers = active[np.argsort(surplus[active], kind="stable")][:_USERS_TRIED]
        blocked = np.flatnonzero(utilities.sigmoid & (at.rate == 0) & radio.reachable)
        entry = self._entry_powers(blocked, held)
        cost = (entry + held * (entry > 0)).sum(axis=1)
        margin = ((utilities.tangent_slope - at.path_price) * utilities.tangent_rate)[blocked]
        joiners = np.argsort(at.power_price * cost - margin, kind="stable")[:_USERS_TRIED]
        for leaver, joiner in islice(product([None, *leavers], [None, *joiners]), 1, None):
            owners, powers = owner.copy(), at.power.copy()
            if leaver is not None:
                freed = np.flatnonzero(owner == leaver)
                owners[freed], powers[freed] = runner_up[freed], power[runner_up[freed], freed]
            if joiner is not None:
                own = entry[joiner]
                if leaver is not None:
                    still_held = np.where(owner == leaver, 0, held)
                    (own,) = self._entry_powers(blocked[[joiner]], still_held)
                owners[own > 0], powers[own > 0] = blocked[joiner], own[own > 0]
            yield _Candidate(owners, powers)

    def _entry_powers(self, users: Ints, held: Floats) -> Floats:
        """The powers with which each would win just enough subcarriers for its tangent rate."""
        radio, wanted = self._radio[users], self._utilities.tangent_rate[users]
        floor = 1 / radio.snr.max(axis=1)
        low, high = floor, floor + 1e3 * (radio.power + held.max())
        entry = np.zeros_like(radio.snr)
        for attempt in range(25):
            level = np.sqrt(low * high) if attempt else high
            net, rate, power = radio.water_fill(level / radio.rate_per_nat, 1.0)
            won = net > held
            ample = ((rate * won).sum(axis=1) >= wanted) | (attempt == 0)
            entry[ample] = (power * won)[ample]
            low, high = np.where(ample, low, level), np.where(ample, level, high)
        return entry

"""The search for the step with which a method needs the fewest rounds.

Rounds fall about as 1/γ until the step γ turns unstable, and short runs show roughly where. So the
search is coarse and short at first, on the steps γ₀·10^(k/16):

    try every 8th k of the grid for N = 25 rounds, and go past its edge while that is better
    until the best step has converged, or more rounds are no use
        N ← 3·N
        move to the better neighbour k ± 4 while there is one
    move likewise to k ± 2, and then to k ± 1

Once a step has converged, no other gets more rounds than it took, and one that is both behind it
and too slow to catch up gets fewer.
"""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from statistics import median
from typing import Literal, NamedTuple

_A_DECADE = 16
_COARSE, _FINE = 8, (4, 2, 1)
_FARTHEST = 12 * _A_DECADE
"""How far past its edge the grid may grow."""
_FIRST_ROUNDS, _GROWTH = 25, 3
_ROUNDS_BEFORE_GIVING_UP = 200
"""With fewer, a method that starts slowly would be taken for one that cannot converge."""
_OPTIMISM = 4
"""By how much a finer step, or a change of pace, may beat a forecast of the rounds."""
_ROUNDS_BEFORE_LOSING, _LAG = 40, 1.5
"""A step loses early if it is on course for this many times the rounds of the best. With less of
either, the search is quicker, and more often drops a step that would have won late."""


@dataclass
class Attempt:
    """How a method has fared at one step."""

    differences: list[float] = field(default_factory=list)
    """Each certified round's own bound less its own objective. Unlike the gap, it can rise."""
    gaps: list[float] = field(default_factory=list)
    rounds: int = 0
    ending: Literal["converged", "lucky", "settled", "stalled", "failed"] | None = None
    """None if it was cut off. It is lucky if its gap closed, but its iterates kept swinging."""

    def add(self, objective: float | None, bound: float, gap: float | None) -> None:
        self.differences.append(math.inf if objective is None else max(bound - objective, 0))
        self.gaps.append(math.inf if gap is None else gap)

    @property
    def gap(self) -> float:
        return self.gaps[-1] if self.gaps else math.inf

    @property
    def rank(self) -> tuple[int, float, float]:
        """The lower, the better. What a method has settled for counts to two digits."""
        if self.ending == "converged":
            return 0, self.rounds, 0
        if self.ending == "settled":
            return 1, float(f"{min(self.differences):.1e}"), self.rounds
        if self.ending == "failed" or self._quarter(4) > 2 * self._first:
            return 1, math.inf, 0
        return 1, self._quarter(4), 0

    @property
    def has_got_nowhere(self) -> bool:
        """Since the opening, which owes nothing to the step."""
        return self._quarter(4) >= 0.9 * min(self.differences[:2], default=math.inf)

    def is_at_rest(self, limit: int) -> bool:
        """Whether it moves too little to close its gap in that many rounds, even in a line."""
        tail = self.differences[len(self.differences) // 2 :]
        return bool(tail) and (max(tail) - min(tail)) * limit < min(tail) * self.rounds / 2

    def forecast(self, tolerance: float) -> float:
        """The rounds that it needs in all, if it keeps the geometric pace of its second half."""
        earlier, later = self._quarter(3), self._quarter(4)
        if self.ending or not 0 < later < earlier:
            return math.inf
        quarters = math.log(max(self.gap / tolerance, 1)) / math.log(earlier / later)
        return self.rounds * (1 + quarters / 4)

    def has_lost_to(self, best: "Attempt", tolerance: float) -> bool:
        """Whether it is behind one that has converged, and not on course to catch up."""
        done = len(self.gaps)
        if done < max(_ROUNDS_BEFORE_LOSING, len(best.gaps) / 3) or done > len(best.gaps):
            return False
        to_come = (_LAG * len(best.gaps) - done) / (done / 2)
        pace = min(self.gap / self.gaps[done // 2], 1) if self.gaps[done // 2] > 0 else 1
        return self.gap > best.gaps[done - 1] and self.gap * pace**to_come > tolerance

    @property
    def _first(self) -> float:
        return next(filter(math.isfinite, self.differences), math.inf)

    def _quarter(self, which: int) -> float:
        length = len(self.differences)
        part = self.differences[(which - 1) * length // 4 : which * length // 4]
        return median(part) if part else math.inf


Enough = Callable[[Attempt], bool]
Try = Callable[[float | None, Enough], Attempt]
"""Run at this step, or at none, until the run ends or has shown enough."""


class Tuned(NamedTuple):
    step: float | None
    tried: tuple[float, ...] = ()
    given_up_at: int | None = None
    """The rounds after which it was plain that no step converges within the limit."""
    runner_up: float | None = None
    """The next smaller step that converged, in case the best turns unstable later on."""


@dataclass
class Search:
    attempt: Try
    limit: int
    tolerance: float
    forecasts: bool = True
    """False where events or slots move the optimum, so that a pace says nothing."""
    _attempts: dict[float, Attempt] = field(default_factory=dict)
    _rounds: int = _FIRST_ROUNDS
    _origin: float = 1.0
    _fastest: Attempt | None = None

    def around(self, step: float) -> Tuned:
        """For a method that declares a step of the right order."""
        return self._search(step, range(-_A_DECADE, _A_DECADE + 1, _COARSE))

    def across(self, magnitudes: Collection[float]) -> Tuned:
        """For a step of unknown units, which may be near any of these. It may need none at all."""
        low, high = (round(2 * math.log10(end)) for end in (min(magnitudes), max(magnitudes)))
        grid = range(_COARSE * (low - 4), _COARSE * (high + 2) + 1, _COARSE)
        if self._ignores_the_step([10 ** (k / _A_DECADE) for k in grid]):
            return Tuned(None)
        tuned = self._search(1.0, grid)
        if tuned.step and self.attempt(None, self._enough).rank < self._attempts[tuned.step].rank:
            return Tuned(None, tuned.tried)
        return tuned

    def _ignores_the_step(self, steps: list[float]) -> bool:
        """It runs without one, and either no step changes a thing or it differs by chance."""
        without = self.attempt(None, self._enough)
        return without.ending != "failed" and (
            self.attempt(None, self._enough) != without
            or all(self.attempt(step, self._enough) == without for step in steps[::4])
        )

    def _search(self, origin: float, grid: range) -> Tuned:
        self._origin = origin
        reach = range(grid.start - _FARTHEST, grid.stop + _FARTHEST)
        best = self._widen(min(sorted(grid, key=abs), key=self._rank), reach)
        while not (self._rests_short(best) or self._is_decided(best) or self._is_hopeless(best)):
            lost, before = self._at(best).has_got_nowhere, self._at(best).rank
            self._rounds = min(_GROWTH * self._rounds, self.limit)
            if lost:
                best = self._widen(min([best, *grid], key=self._rank), reach)
            elif not self._rests_short(best):
                stuck = not self._fastest and self._at(best).rank[1] > 0.9 * before[1]
                best = self._climb(self._widen(best, reach) if stuck else best, _FINE[0], reach)
        if not self._rests_short(best):
            for stride in _FINE:
                best = self._climb(best, stride, reach)
        lucky = [(a.rounds, step) for step, a in self._attempts.items() if a.ending == "lucky"]
        if lucky and not self._fastest:
            return Tuned(min(lucky)[1], tuple(sorted(self._attempts)))
        finished = self._at(best).ending in ("converged", "settled")
        given_up_at = None if finished or self._rounds >= self.limit else self._rounds
        step = self._step(0 if self._at(best).ending == "failed" else best)
        smaller = (s for s, a in self._attempts.items() if s < step and a.ending == "converged")
        return Tuned(step, tuple(sorted(self._attempts)), given_up_at, max(smaller, default=None))

    def _widen(self, best: int, reach: range) -> int:
        """Iterates may get worse before they get better, so it looks past steps nearly as good."""
        best = self._climb(best, _COARSE, reach)
        kind, value, _ = self._at(best).rank
        for k in range(best + _COARSE, min(best + 2 * _A_DECADE, reach.stop), _COARSE):
            if self._rank(k) < self._rank(best):
                return self._widen(k, reach)
            if self._fastest or self._at(k).rank >= (kind, 2 * value):
                break
        return best

    def _climb(self, best: int, stride: int, reach: range) -> int:
        for move in (stride, -stride):
            start = best
            while best + move in reach and self._rank(best + move) < self._rank(best):
                best += move
            if best != start:
                break
        return best

    def _rank(self, k: int) -> tuple[float, ...]:
        """Of steps that fail or lose ground, the smaller wins. Other ties go towards γ₀."""
        rank = self._at(k).rank
        return *rank, k if math.inf in rank else abs(k)

    def _at(self, k: int) -> Attempt:
        known = self._attempts.get(step := self._step(k))
        if known is None or not (known.ending or self._enough(known)):
            known = self._attempts[step] = self.attempt(step, self._enough)
            if known.ending == "converged":
                self._fastest = min(self._fastest or known, known, key=lambda each: each.rank)
        return known

    def _enough(self, attempt: Attempt) -> bool:
        if (fastest := self._fastest) is None:
            return attempt.rounds >= min(self._rounds, self.limit)
        lost = self.forecasts and attempt.has_lost_to(fastest, self.tolerance)
        return lost or attempt.rounds >= fastest.rounds

    def _step(self, k: int) -> float:
        """With three digits, so that it can be typed as it is printed."""
        return float(f"{self._origin * 10 ** (k / _A_DECADE):.3g}")

    def _near(self, best: int) -> Iterator[Attempt]:
        return (self._at(best + move) for move in (0, -_COARSE, _COARSE))

    def _is_decided(self, best: int) -> bool:
        if self._fastest or self._rounds >= self.limit:
            return True
        return all(attempt.ending for attempt in self._near(best))

    def _is_hopeless(self, best: int) -> bool:
        if not self.forecasts or self._rounds < _ROUNDS_BEFORE_GIVING_UP:
            return False
        return all(
            attempt.forecast(self.tolerance) > _OPTIMISM * self.limit
            for attempt in self._near(best)
        )

    def _rests_short(self, best: int) -> bool:
        """Its fixed point is not the optimum, and no other step would move that point."""
        attempt = self._at(best)
        unfinished = attempt.ending in (None, "stalled")
        long_enough = self.forecasts and attempt.rounds >= _ROUNDS_BEFORE_GIVING_UP
        return unfinished and long_enough and attempt.is_at_rest(self.limit)

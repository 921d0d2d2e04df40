"""Anderson acceleration of interference_pricing.py, with an implicit time step.

Near the edge of feasibility, all prices of a group of links, or all its powers, must move together
by many nats, and a step moves them by a thousandth. No link can tell that from its own history. So
each announces, with its price, its last point w_i = (ln P_i, ln π_i) and its residual f_i there.
From these every link works out the same weights θ for the last few rounds k:

    d(θ) = Σ_k θ_k·(w^k - w)                    a move from the latest point w
    f(θ) = f + Σ_k θ_k·(f^k - f)                the residual that it would leave, to first order
    θ = argmin ‖f(θ) - d(θ) / T‖                so that d stands for about T steps
    w_i ← w_i + d_i(θ) + 0.6·f_i(θ)             each link, for itself

T grows by fours for as long as d stays within a trust radius, and d is cut short where it would
cross a cap. With T = ∞ this is Walker and Ni, "Anderson Acceleration for Fixed-Point Iterations".
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Flags, Floats
from ...protocol.interference import Iterate
from .interference_pricing import RELAXATION, Point

_MEMORY = 8
"""Earlier rounds kept. More resolve more slow modes at once, but describe points long left."""
_RADIUS = 2.0
"""The longest move, in nats. A longer one arrives sooner, or lands where the model is wrong."""
_REVERSAL = 0.5
"""A move that turns back is at most this part of the last. At 1, moves may jump to and fro over a
kink for ever. With less, a bad move takes longer to undo."""
_PAST_CAP = 0.1
"""The part of a move that may lie beyond a cap. With less, in a large network some link is always
about to reach its cap and holds all up. With more, moves jump over the kink and back."""
_HORIZONS = 4.0 ** np.arange(16)
_RIDGE = 1e-12
"""It keeps θ finite when the rounds are alike, and hides differences below its square root."""


@dataclass(frozen=True)
class Extrapolation:
    """The announced iterates of consecutive rounds. Every link keeps the same."""

    round: int = 0
    links: tuple[str, ...] = ()
    history: tuple[Floats, ...] = ()
    """For each round, five rows: ln P, ln π, their residuals, and the headroom."""

    def after(self, round: int, iterates: Mapping[str, Iterate]) -> "Extrapolation":
        """A link that missed a round announces no iterate in the next, so all start afresh."""
        rows = [
            (i.log_power, i.log_price, i.power_residual, i.price_residual, i.headroom)
            for i in iterates.values()
        ]
        unbroken = (round, tuple(iterates)) == (self.round + 1, self.links)
        earlier = self.history[-_MEMORY:] if unbroken else ()
        return Extrapolation(round, tuple(iterates), (*earlier, np.reshape(rows, (-1, 5)).T))

    @np.errstate(all="ignore")
    def next_point(self, link: str) -> Point | None:
        """None in every other round, and if even one step would leave the radius.

        Iterates are announced a round late, so the result of one move is known only two rounds on.
        """
        if self.round % 2 or len(self.history) < 3 or link not in self.links:
            return None
        history = np.array(self.history)
        points, residuals = (history[:, k : k + 2].reshape(len(history), -1) for k in (0, 2))
        point, residual = points[-1], residuals[-1]
        moves, changes = points[:-1] - point, residuals[:-1] - residual
        weights = _least_squares(changes - moves / _HORIZONS[:, None, None], -residual)
        trusted = np.logical_and.accumulate(_is_trusted(weights @ moves, last=-moves[-2]))
        if not trusted.any():
            return None
        theta = weights[trusted][-1]
        theta = theta * self._part_within_caps(theta @ moves)
        target = point + theta @ moves + RELAXATION * (residual + theta @ changes)
        return Point(*target.reshape(2, -1)[:, self.links.index(link)].tolist())

    def _part_within_caps(self, move: Floats) -> float:
        (_, _, step, _, headroom), rise = self.history[-1], move[: len(self.links)]
        nearing = (rise > 0) & (step < headroom)
        return min(np.min(headroom[nearing] / rise[nearing], initial=1) + _PAST_CAP, 1)


def _is_trusted(moves: Floats, last: Floats) -> Flags:
    radius = np.where(moves @ last < 0, min(_REVERSAL * np.abs(last).max(), _RADIUS), _RADIUS)
    return np.abs(moves).max(axis=1) <= radius


def _least_squares(rows: Floats, vector: Floats) -> Floats:
    """For each matrix of a stack, the weights on its rows that come nearest to the vector."""
    length = np.linalg.norm(rows, axis=2, keepdims=True) + 1e-300
    rows = rows / length
    gram = rows @ rows.mT + _RIDGE * np.eye(rows.shape[1])
    return (np.linalg.solve(gram, rows @ vector[:, None]) / length)[..., 0]

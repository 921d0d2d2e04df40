"""A conic program that maximises utility, for CVXPY and Clarabel.

Every variable is scaled by a guess of its size, which interior-point solvers need. If the first
answer is not accurate enough, it serves as the guess for another attempt.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy import sparse

from ..common.errors import InputError
from ..model.arrays import Floats
from ..model.routes import Routes
from ..model.utilities.family import Utilities
from .ranges import Ranges
from .solution import Goal

T = TypeVar("T")

_STEP_FRACTIONS = (0.9, 0.8, 0.95, 0.6, 0.99)
"""How near the cone's boundary Clarabel steps, in each attempt. Long steps are faster and stall
more often, and a program that stalls with one seldom does with all."""
_LEAST_RESCALING = 0.01
"""The most that a unit shrinks in one attempt. Less fits small rates sooner, and trusts an
inaccurate answer more."""
_KEEP_A_STALLED_ANSWER = {"accept_unknown": True} if hasattr(CLARABEL, "ACCEPT_UNKNOWN") else {}
"""The versions of CVXPY that have wheels for glibc 2.17 discard it."""


class Program:
    """Maximises Σ U(x) with x = unit·scaled, divided by the mean of x·U'(x) at the guess."""

    def __init__(self, utilities: Utilities, unit: Floats, ranges: Ranges | None = None) -> None:
        if utilities.has_own:
            raise InputError("--method: a conic program cannot hold an own utility; use default")
        self.unit = unit
        self.scaled = cp.Variable(len(unit), nonneg=True)
        self.constraints: list[Any] = []
        typical = np.maximum(unit, utilities.tangent_rate)
        self._scale = np.mean(unit * utilities.marginal(typical)) or 1.0
        # A sigmoid's rate is split into a part on its envelope's line and a `share` on its curve.
        base, share, line = utilities.shift, self.scaled, cp.Constant(0)
        if not utilities.concave:
            ranges = ranges or Ranges.open(len(unit))
            knee, slope = ranges.chords(utilities)
            below, share = cp.Variable(len(unit), nonneg=True), cp.Variable(len(unit), nonneg=True)
            self.constraints += [cp.multiply(unit, below) <= knee, below + share <= self.scaled]
            line = np.where(utilities.sigmoid, slope * unit / self._scale, 0) @ below
            base = np.where(np.isinf(ranges.high), base + knee, unit)
        size = unit + base
        weight = utilities.weight * size ** (1 - utilities.alpha) / self._scale
        weight = weight if ranges is None else np.where(np.isinf(ranges.high), weight, 0)
        rate = cp.multiply(unit / size, share) + base / size
        self._objective = line + self._utility(rate, weight, utilities.alpha)

    def share_links(self, routes: Routes, capacity: Floats) -> Callable[[], Floats]:
        """Keep the flows within the links, of which the last has no limit and no price."""
        hops = (1 / capacity[routes.hop_link], (routes.hop_link, routes.hop_flow))
        usage = sparse.csr_array(hops, shape=(routes.links, len(routes.paths)))
        price = self.require(usage @ cp.multiply(self.unit, self.scaled) <= 1)
        return lambda: (price() / capacity)[:-1]

    def require(self, constraint: Any) -> Callable[[], Floats]:
        """Add a constraint. The function returned gives its prices after the solve."""
        self.constraints.append(constraint)
        return lambda: np.maximum(constraint.dual_value, 1e-300) * self._scale

    def solve(self, goal: Goal, step_fraction: float) -> bool:
        problem = cp.Problem(cp.Maximize(self._objective), self.constraints)
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(
                    cp.CLARABEL,
                    max_step_fraction=step_fraction,
                    time_limit=goal.seconds_left,
                    **_KEEP_A_STALLED_ANSWER,
                    **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11),
                )
        except cp.SolverError:
            return False
        return self.scaled.value is not None

    @property
    def rate(self) -> Floats:
        return self.unit * np.asarray(self.scaled.value)

    def _utility(self, rate: Any, weight: Floats, alpha: Floats) -> Any:
        """Σ w·x^(1-α) / (1-α). A power cone keeps `raised` below x^(1-α), or above it if α > 1."""
        total = cp.Constant(0)
        if (rows := np.flatnonzero(alpha == 0)).size:
            total += weight[rows] @ rate[rows]
        if (rows := np.flatnonzero(alpha == 1)).size:
            total += weight[rows] @ cp.log(rate[rows])
        if (rows := np.flatnonzero((alpha != 0) & (alpha != 1))).size:
            exponent, raised = 1 - alpha[rows], cp.Variable(len(rows))
            total += (weight[rows] / exponent) @ raised
            if (at := np.flatnonzero(exponent > 0)).size:
                cone = (rate[rows[at]], np.ones(len(at)), raised[at], exponent[at])
                self.constraints.append(_power_cones(*cone))
            if (at := np.flatnonzero(exponent < 0)).size:
                cone = (raised[at], rate[rows[at]], np.ones(len(at)), 1 / alpha[rows[at]])
                self.constraints.append(_power_cones(*cone))
        return total


def _power_cones(*parts: Any) -> Any:
    """CVXPY 1.6 takes a single cone only as scalars."""
    return cp.PowCone3D(*((part[0] for part in parts) if parts[0].size == 1 else parts))


def attempts(
    attempt: Callable[[Floats, float], tuple[T, Floats] | None], unit: Floats
) -> Iterator[T]:
    """`attempt` takes the units and a step fraction, and gives its solution and its rates."""
    for step_fraction in _STEP_FRACTIONS:
        if found := attempt(unit, step_fraction):
            solution, rate = found
            yield solution
            unit = np.maximum(rate, _LEAST_RESCALING * unit)

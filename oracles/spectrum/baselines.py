"""Two baseline schedulers, which spread the power evenly over the spectrum.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks", V.
"""

from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...model.arrays import Floats
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution
from . import price_search
from .certificate import certify


def equal(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """b_ij = 1 / users."""
    return _baseline(problem, goal, np.full_like(problem.gain, 1 / len(problem.gain)))


def proportional_fair(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """Their (11): band j goes whole to argmax_i U_i'(average_i)·ln(1 + g_ij·P_max / bands)."""
    if problem.average_rate is None:
        raise InputError("--method proportional-fair: it needs time.memory")
    rate = np.log1p(problem.radio.snr * problem.power / problem.gains_a_user)
    best = (problem.utilities.marginal(problem.average_rate)[:, None] * rate).argmax(axis=0)
    return _baseline(problem, goal, 1.0 * (np.arange(len(rate))[:, None] == best))


def _baseline(problem: SpectrumProblem, goal: Goal, share: Floats) -> Solution | None:
    """The baseline's allocation with the optimum's bound, so that the gap says what is lost."""
    best = price_search.solve(problem, goal)
    own = replace(certify(problem, share, share, 0.0, np.zeros(len(share))), settled=True)
    return best and replace(own, bound=best.bound, prices=best.prices, restart=best.restart)

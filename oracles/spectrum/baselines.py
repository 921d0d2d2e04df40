"""The paper's two baseline schedulers."""

from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...model.arrays import Floats
from ...model.spectrum.problem import SpectrumProblem
from ..solution import Goal, Solution
from .certificate import prove_spectrum
from .newton import newton


def equal(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    return _baseline(problem, goal, np.full_like(problem.gain, 1 / len(problem.gain)))


def proportional_fair(problem: SpectrumProblem, goal: Goal) -> Solution | None:
    """Their (11): each band goes whole to the user with the most marginal utility to gain."""
    if problem.past is None:
        raise InputError("--method proportional-fair: it needs time.memory")
    rate = np.log1p(problem.radio.snr * problem.power / problem.gains_a_user)
    best = (problem.utilities.marginal(problem.past)[:, None] * rate).argmax(axis=0)
    return _baseline(problem, goal, 1.0 * (np.arange(len(rate))[:, None] == best))


def _baseline(problem: SpectrumProblem, goal: Goal, share: Floats) -> Solution | None:
    """Power is spread evenly over the spectrum. The optimum's bound says how much is lost."""
    optimum = newton(problem, goal)
    own = prove_spectrum(problem, share, share, 0.0, np.zeros(len(share)))
    return optimum and replace(
        optimum,
        allocation=own.allocation,
        objective=own.objective,
        payment=own.payment,
        settled=True,
        rounds=0,
    )

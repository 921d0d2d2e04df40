"""Casting the `spectrum` protocol."""

import numpy as np

from ...agents.band_station import BandStationBriefing
from ...agents.band_user import BandUserBriefing
from ...model.errors import InputError
from ...model.markets.band_users import BandUsers
from ...model.problems.spectrum import SpectrumProblem
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..cast import Cast


def cast_spectrum(problem: SpectrumProblem, cast: Cast) -> None:
    (users, bands), paper = problem.gain.shape, cast.casting.method == "paper"
    station, customers = agent_id("base-station", 0), {}
    for cohort, rows in cast.cohorts("user", users, values=2 + 2 * bands):
        own = slice(rows.start, rows.stop)
        customers[cohort] = len(rows)
        briefing = BandUserBriefing(
            id=cohort,
            base_station=station,
            gain=problem.gain[own].tolist(),
            motion=cast.motion and cast.motion.of(rows),
            power_weight=problem.power_weight[own].tolist(),
            preferences=Preferences.of(problem.utilities[own]),
            memory=problem.history and problem.history.of(rows),
            tells_slope=not paper,
        )
        cast.add(briefing, rows)
    step = None
    if paper and bands > 1:
        raise InputError("--method paper: the paper gives the subgradient method for one band only")
    if paper:
        step = cast.parameters["step"] = cast.casting.step or _cautious_step(problem)
    briefing = BandStationBriefing(
        id=station,
        power=problem.power,
        bands=bands,
        customers=customers,
        step=step,
        own_rule=cast.casting.own_rule,
    )
    cast.add(briefing, 0)


def _cautious_step(problem: SpectrumProblem) -> float:
    """The paper leaves it open. This is half of what a resource is worth at equal shares."""
    price, _ = BandUsers(problem.radio, problem.utilities).opening(1 / len(problem.gain))
    worth = min(price[:-1].mean(), price[-1] * problem.power)
    return float(0.5 * worth * np.clip(problem.utilities.alpha.min(), 0.1, 1)) or 1.0

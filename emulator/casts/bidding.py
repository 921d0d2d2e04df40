"""Casting the `bidding` protocol."""

from ...agents.base_station import BaseStationBriefing
from ...agents.bidder import BidderBriefing
from ...model.problems.bidding import BiddingProblem
from ...model.utilities.preferences import Preferences
from ...protocol.identity import agent_id
from ..cast import Cast


def cast_bidding(problem: BiddingProblem, cast: Cast) -> None:
    users, paper = problem.users, cast.casting.method == "paper"
    station, customers = agent_id("base-station", 0), {}
    for cohort, rows in cast.cohorts("user", len(users.gain)):
        own = slice(rows.start, rows.stop)
        customers[cohort] = len(rows)
        briefing = BidderBriefing(
            id=cohort,
            base_station=station,
            gain=users.gain[own].tolist(),
            preferences=Preferences.of(users.utilities[own]),
            shannon=users.shannon,
            motion=cast.motion and cast.motion.of(rows),
            tells_slope=not paper,
        )
        cast.add(briefing, rows)
    rule = cast.casting.own_rule or ("in-turn" if paper else "newton")
    briefing = BaseStationBriefing(id=station, power=problem.power, customers=customers, rule=rule)
    cast.add(briefing, 0)

"""The first screen of a result: both verdicts, the bottleneck, and who got what."""

from collections.abc import Iterator

import numpy as np

from ...common.text import count, printable
from ...model.problem import Allocation, Conditions, Problem
from ...scenario.slots import Slots
from ..log.recording import StoredResult
from ..view import view_of
from .card import Card
from .facts import Facts, facts_of
from .page import Section
from .rates import allocated, who_got_what
from .text import number, shortened

STABILITY = {
    "stable": "prices and rates come to rest",
    "oscillating": "prices or rates keep swinging",
    "diverging": "prices or rates run away",
}
VERDICTS = "What happened"


def overview(
    heading: str,
    result: StoredResult,
    problem: Problem | None,
    allocation: Allocation | None,
    setup: Facts | None = None,
) -> Section:
    section = Section(printable(heading), result.status, stability=result.stability or "")
    facts = facts_of(result, setup)
    section.facts = [(what, printable(text)) for what, text in facts.items() if text]
    section.remarks = [*_remarks(result), *(printable(f"Note: {n}.") for n in result.notes)]
    section.cards = [Card(VERDICTS, [printable(_status(result)), *_stability(result)])]
    if problem is not None and allocation is not None:
        with np.errstate(all="ignore"):
            section.cards.append(view_of(problem, allocation, result.sellers).bottleneck())
        if groups := allocated(problem, allocation):
            opening = "In the last slot, {} got" if result.time else "{} got"
            section.cards.append(who_got_what(groups, opening))
    return section


def problem_in(problem: Problem, slots: Slots | None, slot: int | None) -> Problem:
    """With the gains of the slot that an allocation is for."""
    fading = None if slots is None or slot is None else slots.factors(slot)
    return problem if fading is None else problem.under(Conditions(fading=fading))


def in_words(status: str) -> str:
    """Beside "diverging", a bare "settled" would read as its opposite."""
    return status.capitalize() + ", which means that it ran to its end" * (status == "settled")


def how_near(gap: float) -> str:
    if gap >= 1:
        return f"may be far from the optimum: its gap is {gap:.2g}"
    percent = np.format_float_positional(100 * max(gap, 1e-6), 2, fractional=False, trim="-")
    return f"is within {percent}% of the optimum"


def _status(result: StoredResult) -> str:
    verdict, best = in_words(result.status), "The last slot's" if result.time else "The best"
    if result.status != "settled" and result.messages:
        verdict += f" after {count(result.rounds, 'tick' if result.dynamics else 'round')}"
    verdict += "." if result.status == "converged" else f": {shortened(result.reason, 300)}."
    if (audit := result.audit) and audit.findings:
        found = "has no known gap" if audit.gap is None else how_near(audit.gap)
        found = found if audit.feasible else "is not feasible"
        return f"{verdict} By the scenario, not the agents' own terms, the allocation {found}."
    if result.gap is not None:
        return f"{verdict} {best} allocation {how_near(result.gap)}."
    return verdict + " No feasible allocation was reached." * bool(result.messages)


def _stability(result: StoredResult) -> Iterator[str]:
    if result.stability:
        verdict = f"{result.stability.capitalize()}: the agents' {STABILITY[result.stability]}."
        passing = result.stability != "stable" and result.gap is not None
        yield verdict + " The other cards show the best point that they passed." * passing
    elif result.traffic:
        what = "a slot" if result.time else "the run"
        yield f"Stability is unknown: {what} was too short to tell whether prices come to rest."
    elif result.messages:
        yield "Stability is unknown: this run folder does not record it."


def _remarks(result: StoredResult) -> Iterator[str]:
    cost = result.traffic
    if cost and (held := result.messages - cost.algorithm_messages - cost.monitor_messages):
        yield (
            f"The result was fixed in round {result.rounds:,}. The later rounds, with "
            f"{count(held, 'message')}, served only to judge stability."
        )
    if time := result.time:
        mean, worst = (number(time.get(key), ".1e") for key in ("mean_gap", "worst_gap"))
        yield f"Over {time.get('slots')} slots, the gap was {mean} on average and {worst} at worst."
    if left_out := sum((result.log or {}).get("left_out", {}).values()):
        yield f"The log leaves out {left_out:,} messages, and the charts leave out what those said."

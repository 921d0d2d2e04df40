"""The first screen of a result: both verdicts, the bottleneck, and who got what."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...common.text import count, printable
from ...model.arrays import Floats
from ...model.problem import CONSUMERS, Allocation, Conditions, Problem
from ...scenario.slots import Slots
from ..log.recording import StoredResult
from ..view import view_of
from .card import LONGEST_NAME, Bar, Card, amount
from .facts import facts_of, number
from .figure import shortened
from .page import Section

RATES = {"rate": "users' rates", "source_rate": "sources' rates", "slots": "slots"}
STABILITY = {
    "stable": "prices and rates come to rest",
    "oscillating": "prices or rates keep swinging",
    "diverging": "prices or rates run away",
}
VERDICTS = "What happened"
_MOST_NAMED = 5


class Allocated(NamedTuple):
    """One quantity of an allocation, with a number for each user or source."""

    key: str
    role: str
    values: Floats
    name: Callable[[int], str]


def overview(
    heading: str, result: StoredResult, problem: Problem | None, allocation: Allocation | None
) -> Section:
    section = Section(printable(heading), result.status, stability=result.stability or "")
    section.facts = [(what, printable(text)) for what, text in facts_of(result).items() if text]
    section.remarks = [*_remarks(result), *(printable(f"Note: {n}.") for n in result.notes)]
    section.cards = [Card(VERDICTS, [printable(_status(result)), *_stability(result)])]
    if problem is not None and allocation is not None:
        with np.errstate(all="ignore"):
            section.cards.append(view_of(problem, allocation, result.sellers).bottleneck())
        if groups := allocated(problem, allocation):
            section.cards.append(shares(groups))
    return section


def problem_in(problem: Problem, slots: Slots | None, slot: int | None) -> Problem:
    """With the gains of the slot that an allocation is for."""
    fading = None if slots is None or slot is None else slots.factors(slot)
    return problem if fading is None else problem.under(Conditions(fading=fading))


def how_near(gap: float) -> str:
    if gap >= 1:
        return f"may be far from the optimum: its gap is {gap:.2g}"
    percent = np.format_float_positional(100 * max(gap, 1e-6), 2, fractional=False, trim="-")
    return f"is within {percent}% of the optimum"


def _status(result: StoredResult) -> str:
    verdict, best = result.status.capitalize(), "The last slot's" if result.time else "The best"
    if result.status == "settled":
        verdict += ", which means that it ran to its end"
    elif result.messages:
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
        yield f"{result.stability.capitalize()}: the agents' {STABILITY[result.stability]}."
    elif result.traffic:
        what = "a slot" if result.time else "the run"
        yield f"Stability is unknown: {what} was too short to tell whether prices come to rest."
    elif result.messages:
        yield "Stability is unknown: this run folder does not record it."


def allocated(problem: Problem, allocation: Allocation) -> list[Allocated]:
    """A protocol that allocates no rate is shown by its first quantity."""
    held = {key: q for key, q in problem.quantities.items() if q.role in CONSUMERS and q.rows}
    return [
        Allocated(key, q.role, q.totals(allocation[key]), problem.populations[q.role].name)
        for key in [key for key in held if key in RATES] or [*held][:1]
        for q in [held[key]]
    ]


def shares(groups: Sequence[Allocated]) -> Card:
    """Everyone's or, of many, the greatest, the median and the least."""
    values = np.nan_to_num(np.concatenate([group.values for group in groups]))
    starts = [0, *accumulate(len(group.values) for group in groups)]
    ranks = dict.fromkeys(range(min(len(values), _MOST_NAMED)), "")
    if len(values) > _MOST_NAMED:
        ranks = {0: "most: ", len(values) // 2: "median: ", len(values) - 1: "least: "}
    rows, bars = np.argpartition(-values, [*ranks])[[*ranks]].tolist(), []
    for word, row in zip(ranks.values(), rows, strict=True):
        group = bisect_right(starts, row) - 1
        name, value = groups[group].name(row - starts[group]), values.item(row)
        part = value / values.max() if value > 0 else 0.0
        bars.append(Bar(word + shortened(name, LONGEST_NAME), amount(value), float(part)))
    who = " and ".join(count(len(group.values), group.role) for group in groups)
    what, total = groups[0].key.removeprefix("source_"), amount(values.sum())
    sentence = f"The total {what} of {who}: {total}."
    if starved := np.count_nonzero(values == 0):
        sentence += f" {starved:,} got nothing."
    return Card("Who got what", [sentence], bars)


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

"""The first screen of a run that has no result yet, or never got one, from its messages alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from ...common.text import count
from ...model.stability import Stability, by_own_size, stability_of
from ...model.stability_in_time import stability_in_time
from ...protocol.identity import agent_id, split_id
from ..bottleneck import TITLE, in_quotes, largest, scarcest
from ..log.recording import Seller
from ..log.run_history import MOST_RATES, RunHistory
from .card import LONGEST_NAME, Card
from .history_charts import Name
from .overview import STABILITY, VERDICTS, how_near, in_words
from .page import Section
from .rates import RATES, Allocated, who_got_what
from .text import number, shortened

_MOST_PRICES_JUDGED = 200
"""More see a rarer swing, and slow every poll."""
_LEAST_SWING = 0.02
"""Of a price. With less, a ripple on the way to rest is called unstable until it has passed."""


def overview_so_far(
    heading: str, history: RunHistory, name: Name, status: str, slot_began: float = 0
) -> Section:
    progress, step = history.progress, "tick" if history.is_free else "round"
    steps = progress.exchanges if progress else 0
    gap = progress and (progress.last_gap or progress.gap)
    facts = [
        ("Gap", number(gap, ".2e")),
        (f"{step.capitalize()}s", f"{steps:,}"),
        ("Messages", f"{history.traffic.messages.total():,}"),
        ("Resends", f"{history.traffic.resends:,}"),
    ]
    stability = _stability(history, max([slot_began, *(at for at, _, _ in history.marks)]))
    which = "latest" if history.is_free else "best"
    found = "" if gap is None else f" The {which} allocation {how_near(gap)}."
    verdicts = [
        f"{in_words(status)}, after {count(steps, step)}.{found}",
        f"{stability.capitalize()}, by the prices heard so far: {STABILITY[stability]}."
        if stability
        else "Stability is unknown: the prices heard so far do not tell.",
    ]
    cards = [Card(VERDICTS, verdicts), *_bottleneck(history, name)]
    if groups := last_allocation(history, name):
        opening = "{} last asked for" if history.is_free else "In the last round, {} got"
        cards.append(who_got_what(groups, opening))
        if history.is_free and any(len(group.values) == MOST_RATES for group in groups):
            cards[-1].sentences.append(f"Only the first {MOST_RATES} of a role are followed.")
    return Section(heading, status, facts, stability=stability or "", cards=cards)


def last_allocation(history: RunHistory, name: Name) -> list[Allocated]:
    """The rates of the last terms or, in a free run, those last asked for."""
    said = [(agent, "rate", [series.last[1]]) for agent, series in history.rates.items()]
    for agent, terms in history.terms.items():
        said += [(agent, key, own) for key, own in (terms.allocation or {}).items() if key in RATES]
    rows, rates = defaultdict(list), defaultdict(list)
    for agent, key, own in sorted(said, key=lambda each: split_id(each[0])):
        role, first = split_id(agent)
        rows[key, role] += range(first, first + len(own))
        rates[key, role] += own

    def names(role: str, rows: list[int]) -> Callable[[int], str]:
        return lambda at: name(agent_id(role, rows[at]))

    return [
        Allocated(key, role, np.array(own), names(role, rows[key, role]))
        for (key, role), own in rates.items()
        if own
    ]


def _stability(history: RunHistory, since: float) -> Stability | None:
    judged = [*history.prices.values()][:: 1 + len(history.prices) // _MOST_PRICES_JUDGED]
    curves = [np.transpose(series.points) for series in judged if series.points]
    if not curves:
        return None
    times = max((times[times > since] for times, _ in curves), key=len)
    prices = np.transpose([np.interp(times, *curve) for curve in curves])
    verdict = stability_in_time(prices, 1) if history.is_free else stability_of(prices)
    if verdict in (None, "stable"):
        return verdict
    swing = np.ptp(by_own_size(prices[len(prices) // 2 :]), axis=0).max()
    return verdict if swing > _LEAST_SWING else None


def _bottleneck(history: RunHistory, name: Name) -> Iterator[Card]:
    """Without terms no supply is known, so the prices of one kind are ranked by themselves."""
    sellers = [
        Seller(id=seller, name=name(seller), **resource.model_dump(exclude_none=True))
        for terms in history.terms.values()
        for seller, resource in terms.by_seller()
    ]
    if sellers:
        yield scarcest(sellers)
    elif history.prices:
        what = next(iter(history.prices)).what
        alike = [quoted for quoted in history.prices if quoted.what == what]
        last = np.array([history.prices[quoted].last[1] for quoted in alike])
        owners = [quoted.owner(name) for quoted in alike]
        bars = largest(
            last, lambda at: shortened(owners[at], LONGEST_NAME), lambda at: f"{last[at]:.3g}"
        )
        yield Card(TITLE, [f"The {what} is highest at {in_quotes(owners[last.argmax()])}."], bars)

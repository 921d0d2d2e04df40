"""Who got what: a card for the first screen, and a chart."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...common.text import count
from ...model.arrays import Floats
from ...model.problem import CONSUMERS, Allocation, Problem
from .card import LONGEST_NAME, Bar, Card
from .figure import COLOURS, RATE, Figure, Trace, axes, axis, rows_axis
from .text import amount, labels, shortened, width

RATES = {"rate": "users' rates", "source_rate": "sources' rates", "slots": "slots"}
_MOST_ON_THE_CARD = 6
"""With more, the card leaves a phone's first screen."""
_MOST_BARS = 24
_LETTERS_ACROSS = 55


class Allocated(NamedTuple):
    """One quantity of an allocation, with a number for each user or source."""

    key: str
    role: str
    values: Floats
    name: Callable[[int], str]


def allocated(problem: Problem, allocation: Allocation) -> list[Allocated]:
    """A protocol that allocates no rate is shown by its first quantity."""
    held = {key: q for key, q in problem.quantities.items() if q.role in CONSUMERS and q.rows}
    return [
        Allocated(key, q.role, q.totals(allocation[key]), problem.populations[q.role].name)
        for key in [key for key in held if key in RATES] or [*held][:1]
        for q in [held[key]]
    ]


def who_got_what(groups: Sequence[Allocated], opening: str = "{} got") -> Card:
    """Everyone's or, of many, the greatest, the median and the least. They fill the opening."""
    values = np.nan_to_num(np.concatenate([group.values for group in groups]))
    starts = [0, *accumulate(len(group.values) for group in groups)]
    ranks = dict.fromkeys(range(min(len(values), _MOST_ON_THE_CARD)), "")
    if len(values) > _MOST_ON_THE_CARD:
        ranks = {0: "most: ", len(values) // 2: "median: ", len(values) - 1: "least: "}
    rows, bars = np.argpartition(-values, [*ranks])[[*ranks]].tolist(), []
    for word, row in zip(ranks.values(), rows, strict=True):
        group = bisect_right(starts, row) - 1
        name, value = groups[group].name(row - starts[group]), values.item(row)
        part = value / values.max() if value > 0 else 0.0
        bars.append(Bar(word + shortened(name, LONGEST_NAME), amount(value), float(part)))
    who = opening.format(" and ".join(count(len(group.values), group.role) for group in groups))
    what, total = groups[0].key.removeprefix("source_"), amount(values.sum())
    got = f"{total} {what} in all" if what.endswith("s") else f"a total {what} of {total}"
    if starved := np.count_nonzero(values == 0):
        got += f", with nothing for {starved:,} of them"
    return Card("Who got what", [f"{who} {got}."], bars)


def rate_charts(runs: Mapping[str, Sequence[Allocated]]) -> Iterator[Figure]:
    """A chart for each quantity. The first run is drawn as bars, and the others as marks."""
    for alike in zip(*runs.values(), strict=True):
        (key, _, values, name), rates = alike[0], [each.values for each in alike]
        title = (RATES.get(key) or key).capitalize() + " against the oracle" * ("oracle" in runs)
        unit = (RATE if "rate" in key else key).capitalize()
        if len(values) > _MOST_BARS:
            yield _quantiles(title, unit, labels(runs), rates)
        else:
            yield _bars(title, unit, labels(runs), rates, [*map(name, range(len(values)))])


def _bars(title: str, unit: str, runs: list[str], rates: list[Floats], names: list[str]) -> Figure:
    data: list[Trace] = [
        {"y": rates[0].tolist(), "name": runs[0], "type": "bar", "marker": {"color": "#7fb3d5"}}
    ]
    for run, rate, colour in zip(runs[1:], rates[1:], COLOURS[1:], strict=False):
        marker = {"symbol": "diamond", "color": colour, "size": 8}
        data.append({"y": rate.tolist(), "name": run, "mode": "markers", "marker": marker})
    ticks = labels(names, 22)
    crowded = len(ticks) * max(map(width, ticks)) > _LETTERS_ACROSS
    x = rows_axis(ticks, **({"tickangle": -90} if crowded else {"autotickangles": [0, -90]}))
    return Figure(title, data, axes(x, axis(unit), showlegend=True))


def _quantiles(title: str, unit: str, runs: list[str], rates: list[Floats]) -> Figure:
    own, data = rates[0], []
    parts = np.linspace(0, 1, min(len(own), 201))
    for at, (run, rate) in enumerate(zip(runs, rates, strict=True)):
        points = {"x": (100 * parts).tolist(), "y": np.quantile(rate, parts).tolist()}
        style = {"color": COLOURS[at], "dash": "dot" if at else "solid", "width": 2.5}
        data.append(points | {"name": run, "mode": "lines", "line": style})
    note = f"Quantiles of {len(own):,}: too many for a bar each."
    if rates[1:]:
        apart = max(np.abs(rate - own).max() for rate in rates[1:])
        note += f" The greatest difference for any one of them is {apart:.3g}."
    y = axis(unit, log=own.min() > 0 and own.max() > 1e3 * np.quantile(own, 0.1))
    return Figure(title, data, axes(axis("Quantile (%)"), y, showlegend=True), note)

"""What the page of a sweep shows."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ...common.text import count, printable
from ...scenario.tables.draws import is_number
from .confidence import Sample, band_chart
from .figure import axis, key_axis, rows_axis
from .page import Section
from .stability import stability_map
from .text import labels

_MEASURES = {
    "rounds": "Rounds",
    "gap": "Relative gap",
    "last_gap": "Gap of the last iterate",
    "objective": "Objective",
    "messages": "Messages",
    "seconds": "Seconds",
}


def sweep_section(
    heading: str, varied: Mapping[str, list[Any]], rows: Sequence[Mapping[str, Any]]
) -> Section:
    """The first key with numbers goes across, seeds make the bands, and other keys the lines."""
    keys = [key for key in varied if key != "seed"] or ["seed"]
    numeric = [key for key in keys if all(map(is_number, varied[key]))]
    across, statuses = (numeric or keys)[0], Counter(row["status"] for row in rows)
    names = [_text(value) for value in varied[across]]
    x = key_axis(across, log=numeric and _spans_decades(varied[across]))
    x |= {} if numeric else rows_axis(labels(names))

    def sample(row: Mapping[str, Any], measure: str) -> Sample:
        line = ", ".join(f"{key} {_text(row[key])}" for key in keys if key != across)
        return Sample(
            line, row[across] if numeric else names.index(_text(row[across])), row[measure]
        )

    section = Section(printable(heading))
    verdicts = statuses + Counter(row["stability"] for row in rows if row["stability"])
    section.facts = [(verdict.capitalize(), count(n, "run")) for verdict, n in verdicts.items()]
    if len(keys) == 2 and any(row["stability"] for row in rows):
        texts = [
            {key: _text(row[key]) for key in keys} | {"stability": row["stability"]} for row in rows
        ]
        section.figures.append(
            stability_map({key: [*map(_text, varied[key])] for key in keys}, texts)
        )
    for measure, title in _MEASURES.items():
        samples = [sample(row, measure) for row in rows if row[measure] is not None]
        if any(sample.y for sample in samples):
            log = measure.endswith("gap") or (
                measure != "objective" and _spans_decades(s.y for s in samples)
            )
            section.figures.append(band_chart(title, samples, x, axis(title, log=log)))
    if statuses.keys() - {"converged", "settled"}:
        section.remarks = ["The charts have the stopped runs, but no failed or infeasible one."]
    return section


def _spans_decades(values: Iterable[float]) -> bool:
    listed = list(values)
    return max(listed) >= 50 * min(listed) > 0


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)

"""One figure of a paper as we reproduce it, with the paper's claims about it."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...report.pages.confidence import Sample, band_chart
from ...report.pages.figure import axis
from ...report.pages.page import Section, save


@dataclass(frozen=True)
class Claim:
    text: str
    holds: bool | np.bool_
    ours: str

    @property
    def outcome(self) -> str:
        return "holds" if self.holds else "differs"


@dataclass
class Figure:
    title: str
    x: str
    y: str
    samples: list[Sample]
    logarithmic: str = ""
    """Which axes are logarithmic: "x", "y", both or neither."""
    claims: list[Claim] = field(default_factory=list)

    def draws(self, line: str, x: float) -> list[float]:
        return [sample.y for sample in self.samples if (sample.line, sample.x) == (line, x)]

    def means(self, line: str) -> dict[float, float]:
        """By x, in its order."""
        own = [sample for sample in self.samples if sample.line == line]
        places = sorted({sample.x for sample in own})
        return {x: float(np.mean([sample.y for sample in own if sample.x == x])) for x in places}

    def curve(self, line: str) -> np.ndarray:
        return np.array([*self.means(line).values()])

    def claim(self, text: str, holds: bool | np.bool_, ours: str) -> None:
        self.claims.append(Claim(text, holds, ours))


def publish(stem: Path, title: str, figures: Sequence[Figure]) -> Path:
    """Write the page and its numbers, and give the page's path."""
    with stem.with_suffix(".csv").open("w", newline="") as file:
        rows = ((figure.title, *sample) for figure in figures for sample in figure.samples)
        csv.writer(file).writerows([("figure", "line", "x", "y"), *rows])
    claims = (claim for figure in figures for claim in figure.claims)
    section = Section(
        title, remarks=[f"{c.outcome.title()}: {c.text} Ours: {c.ours}." for c in claims]
    )
    for figure in figures:
        x, y = (axis(getattr(figure, name), log=name in figure.logarithmic) for name in "xy")
        section.figures.append(band_chart(figure.title, figure.samples, x, y))
    save([section], stem.with_suffix(".html"))
    return stem.with_suffix(".html")

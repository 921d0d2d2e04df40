"""One figure of a paper as we find it, with the claims that rest on it."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...report.pages.bands import Sample, band_chart
from ...report.pages.figure import axis
from ...report.pages.page import Section, page


@dataclass(frozen=True)
class Claim:
    text: str
    holds: bool | np.bool_
    ours: str

    @property
    def verdict(self) -> str:
        return "holds" if self.holds else "differs"


@dataclass
class Plate:
    title: str
    x: str
    y: str
    samples: list[Sample]
    logarithmic: str = ""
    """The axes that are, out of x and y."""
    claims: list[Claim] = field(default_factory=list)

    def means(self, line: str) -> dict[float, float]:
        """By x, in its order."""
        own = [sample for sample in self.samples if sample.line == line]
        places = sorted({sample.x for sample in own})
        return {x: float(np.mean([sample.y for sample in own if sample.x == x])) for x in places}

    def curve(self, line: str) -> np.ndarray:
        return np.array([*self.means(line).values()])

    def claim(self, text: str, holds: bool | np.bool_, ours: str) -> None:
        self.claims.append(Claim(text, holds, ours))


def publish(stem: Path, title: str, plates: Sequence[Plate]) -> Path:
    """Write the page and its numbers, and give the page's path."""
    with stem.with_suffix(".csv").open("w", newline="") as file:
        rows = ((plate.title, *sample) for plate in plates for sample in plate.samples)
        csv.writer(file).writerows([("figure", "line", "x", "y"), *rows])
    claims = (claim for plate in plates for claim in plate.claims)
    section = Section(
        title, remarks=[f"{c.verdict.title()}: {c.text} Ours: {c.ours}." for c in claims]
    )
    for plate in plates:
        x, y = (axis(getattr(plate, name), log=name in plate.logarithmic) for name in "xy")
        section.figures.append(band_chart(plate.title, plate.samples, x, y))
    stem.with_suffix(".html").write_text(page([section]), "utf-8")
    return stem.with_suffix(".html")

"""The quick reproduction confirms the claims that docs/papers.md says it does."""

import csv
import re
from pathlib import Path

import pytest

from shadowprice.experiments.papers import PAPERS
from support.commands import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_the_claims_that_we_confirm_hold(shadowprice, paper):
    done = shadowprice("reproduce", paper)
    found = re.findall(r"^  (holds|differs) +(.*?) Ours: ", done.out, re.MULTILINE)
    page = (ROOT / "docs/papers.md").read_text("utf-8")
    assert (done.returncode, len(found) >= 3) == (0, True)
    for verdict, claim in found:
        (stated,) = re.findall(rf"\| {re.escape(claim)} \|.*\| (\w+) \|$", page, re.MULTILINE)
        assert stated == "no" or verdict == "holds", claim
    with Path(f"papers/{paper}.csv").open() as file:
        figures = {row["figure"] for row in csv.DictReader(file)}
    drawn = Path(f"papers/{paper}.html").read_text("utf-8")
    assert len(figures) >= 4
    assert all(figure in drawn for figure in figures)

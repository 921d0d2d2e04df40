"""The quick reproduction confirms the claims that docs/papers.md says it does."""

import csv
import re
from pathlib import Path

import pytest

from shadowprice import api
from shadowprice.experiments.papers import PAPERS
from shadowprice.experiments.papers.madan_boyd_lall import baselines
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


@pytest.mark.parametrize(
    ("line", "method"), [("one user a slot", "proportional-fair"), ("equal", "equal")]
)
def test_the_baselines_by_memory_are_those_that_solve_runs(line, method):
    changes, memories = {"users.count": 6, "time.slots": 20}, (3, 10)
    by_slot = baselines(api.load("memory", changes), memories)[line]
    for memory, (utilities, averages) in zip(memories, by_slot.T, strict=True):
        result = api.solve(api.load("memory", changes | {"time.memory": memory}), method=method)
        assert utilities[-1] == pytest.approx(result.objective)
        assert averages[-1] == pytest.approx(result.allocation["average_rate"][0])
        assert utilities.mean() == pytest.approx(result.time["mean_objective"])

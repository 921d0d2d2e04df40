from pathlib import Path

import pytest

from shadowprice import api
from support.commands import slow
from support.one_link import edge, one_link

PAPER = ("--method", "paper", "--duration", 4, "--json")


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "m"), [(0, 1), slow(10, 3), slow(20, 5), slow(40, 9)])
def test_the_edge_in_the_step_is_levin_and_mays_bound(here, write, delay, m):
    between = ("--between", edge(m) / 3, 2 * edge(m))
    found = here(
        "margin", write(one_link()), "--of", "step", *between, "--delay", delay, *PAPER
    ).result()
    assert found["stable"] < found["unstable"] < 1.02 * found["stable"]
    assert (found["stable"], found["unstable"]) == pytest.approx((edge(m), edge(m)), rel=0.03)


@pytest.mark.slow
def test_the_edge_in_the_delay_is_found_although_the_opening_hits_the_optimum(here, write):
    step = (edge(3) + edge(5)) / 2
    flags = ("--of", "delay", "--between", 0, 24, "--step", step, *PAPER)
    found = here("margin", write(one_link(None)), *flags).result()
    assert found["stable"] <= 14 < found["unstable"] < 14.2  # Past 14 ms, m is 5.
    assert "began at rest" in found["notes"][0]
    assert [run["stability"] for run in found["runs"] if run["value"] == 24] == ["oscillating"]


def test_a_key_of_whole_numbers_is_bisected_in_those_and_the_high_end_may_be_the_stable_one(
    here, write
):
    scenario = one_link() | {"sources": {"route": ["link"]}}
    flags = ("--of", "sources.count", "--between", 2, 8, "--step", 0.09, "--method", "paper")
    found = here("margin", write(scenario), *flags, "--duration", 1, "--json").result()
    assert (found["unstable"], found["stable"]) == (4, 5)


@pytest.mark.slow
def test_with_rounds_it_searches_in_sync_mode(here, write):
    flags = ("--of", "step", "--between", 0.07, 0.09, "--method", "paper", "--rounds", 200)
    assert "and unstable at 0.080" in here("margin", write(one_link()), *flags).out


def test_the_runs_are_drawn_by_value_and_verdict(here, load, write):
    found = api.margin(load(one_link()), "step", (0.079, 0.082), method="paper", rounds=80)
    drawn = {n: (x, t.name) for t in found.plot().data for x, n in zip(t.x, t.y, strict=True)}
    assert drawn == {n: tuple(run.values()) for n, run in enumerate(found.runs, start=1)}
    assert {verdict == "stable" for _, verdict in drawn.values()} == {True, False}
    flags = ("--of", "step", "--between", 0.079, 0.082, "--method", "paper", "--rounds", 80)
    here("margin", write(one_link()), *flags, "--out", "edge.html")
    assert str(found) in Path("edge.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("key", "low", "high", "cause"),
    [
        ("step", 0.001, 0.01, "both 0.001 and 0.01 are stable"),
        ("step", 2, 1, "LOW < HIGH"),
        ("stepp", 1, 2, "unknown key 'stepp'"),
        ("loss", 0, 2, "faults.loss"),
    ],
)
def test_a_range_without_an_edge_is_refused(here, write, key, low, high, cause):
    refused = here("margin", write(one_link()), "--of", key, "--between", low, high, *PAPER)
    assert (refused.returncode, refused.out) == (2, "")
    assert cause in refused.err

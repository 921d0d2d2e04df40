"""What a page says, before any browser draws it."""

from pathlib import Path

import numpy as np
import pytest

from shadowprice import api
from shadowprice.report.log.recording import Recording
from shadowprice.report.pages.ranking import Point, Row, ranking_section
from shadowprice.report.pages.rates import Allocated, rate_charts
from shadowprice.report.pages.report import sections


def report_of(*folders):
    recordings = [Recording(Path(folder), api.load, pytest.fail) for folder in folders]
    return sections(recordings, None, lambda _: None)


def test_runs_side_by_side_show_what_tells_them_apart_and_keep_their_colours(here):
    flags = ("run", "one-link", "--broker", "sim", "--method", "paper", "--step", 0.01)
    here(*flags, "--mode", "free", "--duration", 0.1, "--delay", 20, "--loss", 0.1, "--out", "late")
    for folder in ("prompt", "killed"):
        here(*flags, "--rounds", 3, "--out", folder)
    Path("killed/result.json").unlink()
    together = report_of("late", "prompt", "killed")[0]
    columns = {heading: cells for heading, *cells in zip(*together.table, strict=True)}
    assert columns["Status"][2] == "incomplete"
    assert (columns["Step"][0], columns["Mode"]) == ("0.01", ["free", "sync", "-"])
    assert columns["Faults"] == ["loss 0.1, delay 20 ms", "-", "-"]
    lines = (line for figure in together.figures[:2] for line in figure.data)
    assert len({line["line"]["color"] for line in lines}) == 3


def test_the_first_screen_says_which_allocation_it_shows(here):
    api.run(api.load("one-link"), broker="sim", method=lambda m: 3 * m.price, rounds=50, out="wild")
    api.run(api.load("queues", {"time.slots": 2}), broker="sim", out="slots")
    _, wild, slots = report_of("wild", "slots")
    assert wild.cards[0].sentences[1].endswith("the best point that they passed.")
    assert "best so far" in wild.figures[0].note
    assert slots.cards[2].sentences[0].startswith("In the last slot, 3 users got")


def test_an_async_run_draws_each_update_of_a_price(here):
    api.run(api.load("bidding"), broker="sim", mode="async", out="async")
    quotes = api.open_run("async").message_frame("price")["payload"]
    streamed = [quote["price"] for quote in quotes if {"step", "price"} <= quote.keys()]
    (line,) = report_of("async")[0].figures[1].data
    assert line["y"] == streamed
    assert len(streamed) > 2


@pytest.mark.parametrize(("least", "scale"), [(1, "log"), (1e5, None), (0, None)])
def test_quantiles_that_span_decades_get_a_logarithmic_axis(least, scale):
    rates = Allocated("rate", "user", np.repeat([least, 1e6], 20), str)
    (chart,) = rate_charts({"run": [rates]})
    assert chart.layout["yaxis"].get("type") == scale


def test_a_ranking_says_that_its_winner_is_unstable_and_where_its_axis_ends():
    ending = {"status": "converged", "reason": "", "rounds": 2, "curve": [Point(2, 6, 90, 1e-12)]}
    section = ranking_section("", [Row(method="m", stability="oscillating", **ending)], 1e-4, [])
    assert section.cards[0].bars[0].text == "2 rounds, but oscillating"
    assert "below 1e-06" in section.figures[0].note

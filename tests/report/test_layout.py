"""A page answers on its first screen, and all its labels can be read. A phone's is hardest."""

import json
from pathlib import Path

import pytest

from shadowprice import api
from shadowprice.emulator.loop import on_event_loop
from shadowprice.emulator.result import given_names
from shadowprice.emulator.runner import Run
from shadowprice.emulator.settings import RunSettings
from shadowprice.report.pages.confidence import Sample, band_chart
from shadowprice.report.pages.figure import axis
from shadowprice.report.pages.live import Live
from shadowprice.report.pages.page import Section, save
from shadowprice.report.pages.server import serve
from support.commands import slow
from support.one_link import gradient, one_link

pytestmark = pytest.mark.xdist_group("browser")

FLAWS = Path(__file__).with_name("flaws.js").read_text("utf-8")
LAPTOP, PHONE = ({"width": 1280, "height": 720}, {"width": 375, "height": 667})
QUESTIONS = ["What happened", "The bottleneck", "Who got what"]
FREE = {"mode": "free", "duration": 0.6}
LONG = [f"Frankfurt-am-Main>Amsterdam-Science-Park-{n}" for n in range(10)]
LONG_NAMES = {
    "protocol": "backbone",
    "links": {"name": LONG, "capacity": [1e6 * n for n in range(1, 11)]},
    "sources": {
        "name": [f"the branch office of customer {n}" for n in range(10)],
        "route": [[LONG[n - 1], LONG[n]] for n in range(10)],
    },
    "events": [{"round": n, "link": LONG[n], "capacity": 1e6} for n in range(2, 8)],
}
WIDE = [
    "東京都千代田区丸の内データセンター第一回線",
    "大阪府大阪市北区梅田データセンター第二回線",
    "Санкт-Петербург — Москва (магистраль)",
    "NEW YORK MANHATTAN TO WASHINGTON DOWNTOWN",
    "WWW GATEWAY MUMBAI WEST TO MOMBASA MAIN",
]
IN_BITS = {
    "protocol": "backbone",
    "links": {"name": WIDE, "capacity": [1e10 * n for n in range(1, 6)]},
    "sources": {
        "name": [f"{n}>" for n in WIDE],
        "route": [[WIDE[n - 1], WIDE[n]] for n in range(5)],
    },
}


def url_of(path):
    return Path(path.strip()).resolve().as_uri()


def cards(page):
    return {
        card.locator("h2").inner_text(): card.inner_text() for card in page.locator("article").all()
    }


def assert_legible(visit, url, questions, screens=(PHONE,)):
    for screen in screens:
        page = visit(url, screen)
        assert page.evaluate(FLAWS) == []
        assert [*cards(page)] == questions
        boxes = (card.bounding_box() for card in page.locator("article").all())
        assert all(box["y"] + box["height"] <= screen["height"] for box in boxes)
    return page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "overrides", "settings"),
    [
        ("bidding", {}, {}),
        slow("end-to-end", {}, {"mode": "async", "max_rounds": 10}),
        slow("multipath", {}, {"max_rounds": 10}),
        slow("tracking", {"users.count": 30, "time.slots": 3}, {}),
        slow("interference-five", {}, FREE),
        slow("stdma-mesh", {}, {}),
    ],
)
def test_a_report_is_legible(here, visit, example, overrides, settings):
    result = api.run(api.load(example, overrides), broker="sim", **settings)
    url = url_of(here("report").out)
    said = cards(assert_legible(visit, url, QUESTIONS))["What happened"]
    assert result.status.capitalize() in said
    assert (result.stability or "Stability is unknown").capitalize() in said


@pytest.mark.slow
def test_long_names_and_runaway_prices_are_legible(here, visit, simulate):
    simulate(LONG_NAMES, method=lambda market: 1e9 * market.price, rounds=50)
    page = assert_legible(visit, url_of(here("report").out), QUESTIONS, (LAPTOP, PHONE))
    assert page.locator(".annotation-text", has_text="new supply").count() >= 2
    assert "Diverging" in cards(page)["What happened"]
    names = page.locator("figure", has_text="Price of capacity").locator(".legendtext")
    assert len({*names.all_text_contents()}) == names.count() == 9


@pytest.mark.slow
def test_wide_letters_and_rates_in_bits_are_legible(here, visit, simulate):
    simulate(IN_BITS, max_rounds=4)
    page = assert_legible(visit, url_of(here("report").out), QUESTIONS)
    ticks = page.locator("figure", has_text="against the oracle").locator(".ytick")
    assert "×10" in ticks.last.text_content()
    assert page.locator("article .unbroken", has_text="e-").count() == 1
    assert page.locator(".overflows h2").all_inner_texts()[0] == "Messages of round 2"


@pytest.mark.slow
def test_the_pages_of_many_runs_are_legible(visit, load):
    api.compare(load(one_link()), ["default", "paper", gradient], step=0.01, out="ranked")
    page = assert_legible(visit, url_of("ranked/results.html"), ["The fewest rounds"])
    assert page.locator("li span").first.inner_text() == "default"
    varied = {"delay": [0, 5], "step": [0.01, 0.1]}
    api.sweep(load(one_link()), varied, method="paper", rounds=30, out="swept")
    page = assert_legible(visit, url_of("swept/results.html"), [])
    assert "delay (ms)" in page.locator("main").text_content()


def heard(scenario, **settings):
    live = Live(given_names(scenario.problem))
    run = Run(scenario, RunSettings.of(broker="sim", **settings), live.hear)
    return live, on_event_loop(run.execute())


@pytest.mark.slow
def test_the_live_page_is_legible(visit):
    live, _ = heard(api.load("storm"), **FREE)
    with serve(live, "127.0.0.1", 0) as url:
        for page in assert_legible(visit, url, QUESTIONS).context.pages:
            page.close()


@pytest.mark.parametrize("settings", [{"rounds": 80}, {"mode": "free", "duration": 1}])
@pytest.mark.parametrize(("step", "verdict"), [(0.01, "stable"), (0.09, "oscillating")])
def test_the_live_page_judges_stability_as_the_result_does(load, settings, step, verdict):
    live, result = heard(load(one_link()), method=gradient, step=step, **settings)
    (section,) = json.loads(live.sections())
    assert section["stability"] == result.stability == verdict
    assert [card["title"] for card in section["cards"]] == QUESTIONS


def test_the_live_page_takes_no_ripple_for_instability(load):
    def ripple(market):
        return 0.4 + 1e-4 * (-1) ** market.iteration

    live, _ = heard(load(one_link()), method=ripple, rounds=40)
    assert json.loads(live.sections())[0]["stability"] == ""


@pytest.mark.slow
def test_a_band_chart_over_a_decade_or_two_has_room_for_its_labels(visit):
    samples = ([Sample("", 0, 0.009), Sample("", 1, 0.009 * span)] for span in (3, 7.9, 9, 40, 99))
    charts = [band_chart("Time", each, axis("Links"), axis("Seconds", log=1)) for each in samples]
    save([Section("Spans", figures=charts)], path := Path("spans.html").resolve())
    assert visit(path.as_uri()).evaluate(FLAWS) == []


@pytest.mark.slow
def test_flaws_are_found(here, visit):
    here("run", "bidding", "--broker", "sim", "--log-level", "none")
    page = visit(url_of(here("report").out))
    notes = [{"text": "one"}, {"text": "two"}, {"text": "far", "xshift": 2000}]
    spoilt = {"annotations": [{"showarrow": False} | note for note in notes], "xaxis.title": None}
    page.locator(".js-plotly-plot").first.evaluate(
        "(plot, to) => Plotly.relayout(plot, to)", spoilt
    )
    flaws = [flaw.partition(": ")[2] for flaw in page.evaluate(FLAWS)]
    assert flaws == ['"one" overlaps "two"', '"far" is cut off', "xaxis has no title"]

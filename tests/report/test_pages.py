"""The report and the live page, in a real browser."""

import csv
import json
import re
import shutil
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit
from xml.etree import ElementTree

import pytest

from shadowprice.emulator.protocols import PROTOCOLS
from support.one_link import edge, one_link

pytestmark = pytest.mark.xdist_group("browser")

PICTURES = {
    "bidding": "Power by gain",
    "backbone": "Links by price",
    "ofdm": "Subcarriers and power",
    "end-to-end": "Subcarriers and power",
    "spectrum": "Bandwidth by gain",
    "interference": "Who disturbs whom",
    "stdma": "Schedule",
}
RATES = ("source_rate", "rate", "slots")
ODD_NAMES = [
    "a/b+#",
    "Zürich – 東京",
    "</script><script>alert(1)</script>",
    "=SUM(A1)",
    "<b>%{y}</b>",
]


def facts(page):
    names, values = (page.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def figure(page, title):
    return page.locator("figure", has=page.locator("h2", has_text=title)).first


def drawn(page, title):
    """The values of each named trace, as the chart library holds them."""
    traces = figure(page, title).locator(".js-plotly-plot").evaluate("plot => plot.data")
    return {trace.get("name"): trace.get("y") for trace in traces}


@pytest.fixture
def report(here, visit):
    return lambda *arguments: visit(Path(here("report", *arguments).out.strip()).resolve().as_uri())


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_report_shows_its_runs_own_numbers(here, report, protocol):
    result = here("run", protocol, "--broker", "sim", "--json").result()
    page = report()
    assert page.locator(".status").inner_text() == result["status"]
    shown = facts(page)
    assert float(shown["Objective"]) == pytest.approx(result["objective"], rel=1e-7)
    assert (shown["Rounds"], shown["Messages"]) == (
        f"{result['rounds']}",
        f"{result['messages']:,}",
    )
    assert drawn(page, "Gap by round")["gap"][-1] == max(result["gap"], 1e-16)
    rates = drawn(page, "against the oracle")
    assert any(max(own) == max(rates["run"]) for own in map(result["allocation"].get, RATES) if own)
    assert max(rates["oracle"]) > 0
    assert figure(page, PICTURES[protocol]).locator(".main-svg").count()
    assert "terms" in figure(page, "Messages of round").text_content()


@pytest.mark.slow
def test_events_are_marked_and_a_figure_exports_as_svg(here, report):
    here("run", "storm", "--broker", "sim")
    page = report("--rounds", "3..4")
    assert "crash: east" in figure(page, "Gap by round").text_content()
    assert page.locator("h2", has_text="Messages of").all_inner_texts()[0].endswith("round 3")
    with page.expect_download() as download:
        figure(page, "Virtual buffers").get_by_text("SVG").click()
    assert "middle" in ElementTree.parse(download.value.path()).getroot().itertext()


@pytest.mark.slow
def test_several_runs_are_compared(here, report):
    flags = ("run", "backbone", "--broker", "sim", "--json")
    results = {m: here(*flags, "--method", m, "--out", m).result() for m in ("default", "paper")}
    page = report(*results)
    gaps = drawn(page, "Gap by round")
    assert {run: len(gaps[run]) for run in results} == {m: r["rounds"] for m, r in results.items()}
    assert page.locator("tr").count() == 3


@pytest.mark.slow
def test_a_report_has_both_verdicts_and_the_split_of_the_messages(here, report):
    flags = ("--broker", "sim", "--method", "newton", "--out", "held", "--json")
    result, page = here("run", "backbone", *flags).result(), report("held")
    shown = facts(page)
    assert page.locator(".stability").inner_text() == "stable"
    assert shown["Last iterate's gap"] == f"{result['last']['gap']:.2e}"
    assert shown["Algorithm's messages"] == f"{result['traffic']['algorithm_messages']:,}"
    assert f"fixed in round {result['rounds']}" in page.locator(".remarks").inner_text()
    shutil.copytree("held", "old")
    older = {key: result[key] for key in result.keys() - {"stability", "last", "traffic"}}
    Path("old/result.json").write_text(json.dumps(older))
    rows = [row.split("\t") for row in report("old", "held").locator("tr").all_inner_texts()]
    assert [row[2] for row in rows] == ["Stability", "-", "stable"]


@pytest.mark.slow
def test_a_comparison_draws_each_methods_gap_against_its_costs(here, visit):
    here("compare", "backbone", "--method=default", "--method=newton", "--jobs=1", "--out=both")
    page = visit(Path("both/results.html").resolve().as_uri())
    with Path("both/results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert page.locator("tr").count() == 3
    for cost in ("rounds", "messages", "bytes"):
        plot = figure(page, f"Gap against {cost}").locator(".js-plotly-plot")
        ends = {line["name"]: line["x"][-1] for line in plot.evaluate("plot => plot.data")}
        for row in rows:
            assert ends[row["method"]] == int(row.get(f"algorithm_{cost}") or row[cost])


@pytest.mark.slow
def test_a_big_run_shows_quantiles_and_says_what_is_left_out(here, report):
    here("stress", "--users", 30_000, "--cohort", 1000, "--broker", "sim", "--out", "big")
    text = report("big").locator("main").inner_text()
    assert "Quantiles of 30,000" in text
    assert "The log leaves out" in text


@pytest.mark.slow
def test_names_stay_text(here, report, write):
    names = [*ODD_NAMES, "bell\a\x1b[31m"]
    links = {"name": names, "capacity": 1}
    sources = {"name": [f"@{name}" for name in names], "route": [[name] for name in names]}
    scenario = write({"protocol": "backbone", "links": links, "sources": sources})
    said = here("run", scenario, "--broker", "sim", "--out", "odd").out
    said += here("log", "odd").out + here("log", "odd", "--explain", "source-5").out
    assert all(name in said for name in ODD_NAMES)
    assert not {"\a", "\x1b"} & set(said)
    for table in Path("odd").glob("*.csv"):
        cells = [cell for row in csv.reader(table.open(encoding="utf-8-sig")) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    legend = figure(report("odd"), "Virtual buffers").locator(".legendtext").all_text_contents()
    assert [text.replace("\u200b", "")[:14] for text in legend[:5]] == [n[:14] for n in ODD_NAMES]


@pytest.mark.slow
def test_the_live_page_follows_runs_on_a_broker(shadowprice, mosquitto, visit):
    watcher = shadowprice.start("watch", "--broker", mosquitto.url, "--port", 0)
    url = watcher.wait_for_line("watching").split()[-1]
    page = visit(url)
    assert (urlsplit(url).hostname, page.inner_text(".status")) == ("127.0.0.1", "waiting")
    slow = ("--method", "paper", "--step", 1e-12, "--delay", 20)
    run = shadowprice.start("run", "backbone", "--broker", mosquitto.url, "--json", *slow)
    page.wait_for_selector("h2:has-text('Messages of round')")
    assert page.inner_text(".status") == "running"
    run.terminate()
    result = run.result(3)
    page.wait_for_selector(".status.stopped")
    assert facts(page)["Rounds"] == f"{result['rounds']:,}"
    assert facts(page)["Gap"] == f"{result['gap']:.2e}"
    assert "stop" in page.inner_text("pre")

    result = shadowprice("run", "bidding", "--broker", mosquitto.url, "--json").result()
    page.wait_for_selector(".status.converged")
    assert drawn(page, "Users' rates")["last round"] == result["allocation"]["rate"]


@pytest.mark.slow
def test_a_run_brings_its_own_live_page(shadowprice, visit):
    slow = ("--method", "paper", "--step", 1e-12, "--delay", 20)
    run = shadowprice.start("run", "backbone", "--watch", "--json", *slow)
    url = re.search("http://.*", run.stderr.readline())[0]
    page = visit(url)
    page.wait_for_selector(".legendtext:has-text('middle')")
    assert page.inner_text(".status") == "running"
    page.close()

    def ask(method, path, **headers):
        connection = HTTPConnection(urlsplit(url).netloc)
        connection.request(method, path, headers=headers)
        return connection.getresponse()

    assert json.load(ask("GET", "/sections.json"))[0]["status"] == "running"
    assert ask("POST", "/").status == 501
    assert ask("GET", "/../run.json").status == 404
    assert ask("GET", "/", Host="rebound.example").status == 403
    run.terminate()
    assert run.result(3)["reason"] == "interrupted"


@pytest.mark.slow
def test_a_sweeps_chart_has_means_and_bands(shadowprice, visit):
    varied = ("--vary", "loss=0,0.3", "--vary", "mode=sync,async", "--vary", "seed=0..2")
    shadowprice("sweep", "backbone", *varied, "--out", "out")
    with Path("out/results.csv").open() as file:
        rows = [
            row for row in csv.DictReader(file) if (row["loss"], row["mode"]) == ("0.3", "sync")
        ]
    lines = drawn(visit(Path("out/results.html").resolve().as_uri()), "Messages")
    assert lines["mode sync"][1] == pytest.approx(sum(int(row["messages"]) for row in rows) / 3)
    assert lines.keys() == {"mode sync", "mode async", None}


@pytest.mark.slow
def test_a_free_run_is_drawn_against_time(here, report):
    flags = ("--mode", "free", "--duration", 2, "--broker", "sim", "--json")
    result, page = here("run", "storm", *flags).result(), report()
    assert facts(page)["Peak queue"] == f"{result['dynamics']['peak_queue']:.4g}"
    assert facts(page)["Ticks"] == "200"
    assert drawn(page, "Gap of the iterate")["gap"][-1] == max(result["last"]["gap"], 1e-16)
    assert max(map(max, drawn(page, "Queues").values())) == result["dynamics"]["peak_queue"]
    rate = result["allocation"]["source_rate"][0]
    assert drawn(page, "Rates")["long"][-1] == pytest.approx(rate, rel=0.01)
    assert "Time (s)" in figure(page, "Price of capacity").text_content()
    assert "back: latecomer" in figure(page, "Gap of the iterate").text_content()


@pytest.mark.slow
def test_the_live_page_follows_a_free_run(shadowprice, mosquitto, visit):
    watcher = shadowprice.start("watch", "--broker", mosquitto.url, "--port", 0)
    page = visit(watcher.wait_for_line("watching").split()[-1])
    flags = ("--mode", "free", "--period", 50, "--duration", 2, "--broker", mosquitto.url)
    result = shadowprice("run", "backbone", *flags, "--json").result()
    page.wait_for_selector(f".status.{result['status']}")
    assert facts(page)["Ticks"] == "40"
    assert len(drawn(page, "Queues")["link-1"]) == len(drawn(page, "Rates")["source-0"]) == 40


@pytest.mark.slow
def test_a_sweep_over_two_keys_maps_stable_and_unstable(shadowprice, visit, write):
    varied = ("--vary", f"step={edge(9) / 2},{edge(1) / 2}", "--vary", "delay=0,20")
    flags = ("--mode", "free", "--duration", 3, "--method", "paper", "--jobs", 1, "--out", "out")
    shadowprice("sweep", write(one_link()), *varied, *flags)
    plot = figure(visit(Path("out/results.html").resolve().as_uri()), "Stability")
    traces = plot.locator(".js-plotly-plot").evaluate("plot => plot.data")
    assert {trace["name"]: trace["z"] for trace in traces} == {
        "stable": [[1, 1], [1, None]],
        "oscillating": [[None, None], [None, 1]],
    }

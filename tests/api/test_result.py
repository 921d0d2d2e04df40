"""A result in Python: its tables, plot and display, and the same again from its folder."""

import pickle
import shutil
import subprocess
import sys
from dataclasses import fields, replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from release.frozen import COMMANDS, RELEASE, read_json
from shadowprice import api
from shadowprice.emulator.protocols import PROTOCOLS
from shadowprice.emulator.result import strict_json
from support.commands import payloads
from support.one_link import gradient, one_link

FREE = {"mode": "free", "duration": 0.2}
RUNS = {
    **{
        protocol: (protocol, {}, {"max_rounds": 3})
        for protocol in PROTOCOLS
        if protocol != "spectrum"
    },
    "bands": ("bands", {"users.count": 6}, {"max_rounds": 3, "cohort": 4}),
    "multipath": ("multipath", {}, {"max_rounds": 3, "oracle": True}),
    "slots": ("tracking", {"users.count": 4, "time.slots": 3}, {}),
    "async": ("backbone", {}, {"mode": "async"}),
    "free": ("backbone", {}, FREE),
    "free bidding": ("bidding", {}, FREE),
}


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += f"{data}\n"


def lines(figure):
    return {trace.name: list(trace.y) for trace in figure.data}


def assert_same_traces(first, second):
    for quantity in ["price", "load", "rate"] + ["queue"] * bool(first.dynamics):
        pd.testing.assert_frame_equal(first.trace(quantity), second.trace(quantity))


@pytest.mark.sampled
@pytest.mark.parametrize(("example", "overrides", "settings"), RUNS.values(), ids=RUNS)
def test_a_folder_gives_the_whole_result_back(example, overrides, settings):
    ran = api.run(api.load(example, overrides), broker="sim", **settings)
    opened = api.open_run(ran.folder)
    for field in fields(ran):
        if field.name[0] != "_" and field.name != "history":
            same = (strict_json(getattr(result, field.name)) for result in (ran, opened))
            assert len(set(same)) == 1, field.name
    assert (opened.last.gap, opened.traffic.monitor_bytes) == (
        ran.last.gap,
        ran.traffic.monitor_bytes,
    )
    for key, values in ran.history.items():
        assert opened.history[key] == pytest.approx(values, abs=1e-6 * (key == "time"), nan_ok=True)
    assert_same_traces(ran, opened)
    written = pd.read_csv(ran.folder / "allocation.csv")
    pd.testing.assert_frame_equal(opened.table(), written, check_dtype=False)
    assert opened._repr_html_() == ran._repr_html_()
    assert "Who got what" in ran._repr_html_()
    assert lines(opened.plot())["gap"][-1] == max(ran.history["gap"][-1], 1e-16)

    (ran.folder / "trace.json").unlink(missing_ok=True)
    assert_same_traces(ran, api.open_run(ran.folder))


@pytest.mark.parametrize("name", COMMANDS["flags"])
def test_a_folder_of_the_first_release_gives_its_table_trace_and_plot(name):
    folder = RELEASE / "folders" / name
    result, stored = api.open_run(folder), read_json(folder / "result.json")
    assert (result.status, result.gap, result.stability) == (stored["status"], stored["gap"], None)
    written = pd.read_csv(folder / "allocation.csv")
    pd.testing.assert_frame_equal(result.table()[written.columns], written, check_dtype=False)
    assert result.trace("price").index[-1] >= result.rounds
    assert {*result.trace("rate")} == {*written["name"]}
    assert lines(result.plot())["gap"][-1] == max(result.gap, 1e-16)
    assert len(result.message_frame()) == result.messages
    assert "does not record it" in result._repr_html_()


def test_the_first_releases_trace_has_the_prices_offered_and_the_rates_asked_for():
    folder = RELEASE / "folders/events"
    result, log = api.open_run(folder), payloads(folder)
    demand = next(
        m for m in log if (m["kind"], m["round"], m["sender"]) == ("demand", 2, "source-0")
    )
    price = next(m for m in log if (m["kind"], m["round"], m["sender"]) == ("price", 2, "link-1"))
    assert result.trace("rate").loc[2].iloc[0] == demand["loads"]["link-0"]["rate"]
    assert result.trace("price").loc[2].iloc[1] == price["price"]

    old = api.open_run(RELEASE / "folders/bidding")
    again = api.run(api.load(old.folder / "scenario.toml"), broker="sim", method="paper")
    assert old.trace("rate").to_numpy()[:3] == pytest.approx(again.trace("rate").to_numpy()[:3])


@pytest.mark.parametrize("settings", [{"rounds": 20}, FREE], ids=["sync", "free"])
def test_a_killed_runs_folder_opens_and_says_that_it_is_incomplete(simulate, settings):
    ran = simulate(one_link(), method=gradient, step=0.01, **settings)
    for name in ("result.json", "allocation.csv", "trace.json"):
        (ran.folder / name).unlink(missing_ok=True)
    with (ran.folder / "rounds.csv").open("a") as file:
        file.write("21,2")
    with pytest.warns(UserWarning, match="incomplete"):
        opened = api.open_run(ran.folder)
    assert (opened.status, opened.rounds, opened.gap) == ("stopped", 20, ran.gap)
    assert "incomplete" in opened._repr_html_()
    assert opened.table().empty
    assert_same_traces(ran, opened)
    assert lines(opened.plot())["link"] == ran.trace("price")["link"].tolist()


def test_the_trace_of_a_folder_needs_no_log(simulate):
    ran = simulate(one_link(), log_level="none")
    assert_same_traces(ran, api.open_run(ran.folder))


def test_a_result_finds_its_folder_from_another_working_folder(simulate, monkeypatch):
    ran = simulate(one_link())
    opened = api.open_run(ran.folder)
    monkeypatch.chdir("runs")
    assert len(ran.message_frame()) == ran.messages
    assert_same_traces(ran, opened)


def test_a_gap_that_the_audit_refutes_is_not_displayed_as_true(simulate):
    audit = {"gap": 0.25, "feasible": True, "findings": [{}]}
    assert "within 25% of" in replace(simulate(one_link()), audit=audit)._repr_html_()


def test_a_folder_outlives_the_code_of_its_utility():
    users = {"gain": [20, 35], "utility": lambda rate: np.log1p(rate)}
    ran = api.run(api.build("bidding", cell={"power": 6}, users=users), broker="sim")
    assert pickle.loads(pickle.dumps(ran)).table().equals(ran.table())
    saved = ran.folder / "scenario.toml"
    saved.write_text(saved.read_text().replace("<lambda>", "gone"))
    assert api.open_run(ran.folder).table().equals(ran.table())


def test_what_is_no_run_folder_is_refused():
    with pytest.raises(api.InputError, match="not a run folder"):
        api.open_run("nowhere")
    with pytest.raises(api.InputError, match="path of a run folder, not None"):
        api.open_run(api.solve(api.load("bidding")).folder)
    shutil.copytree(RELEASE / "folders/bidding", "old")
    Path("old/trace.json").write_text("cut")
    with pytest.raises(api.InputError, match=r"trace\.json: it is damaged"):
        api.open_run("old").trace("price")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_solve_has_a_table_a_plot_and_a_display(protocol):
    result = api.solve(api.load(protocol))
    table, key = result.table(), "slots" if protocol == "stdma" else "rate"
    total = sum(np.sum(result.allocation.get(k, 0)) for k in (key, "source_rate"))
    assert table[key].sum() == pytest.approx(total)
    assert max(max(trace.y) for trace in result.plot("allocation").data) == table[key].max()
    assert len(result.plot().data) >= 1 + bool(result.resources)
    assert (
        table["name"][table[key] == table[key].max()]
        .isin(Parsed(result._repr_html_()).text.replace("most: ", "").splitlines())
        .any()
    )
    assert result.message_frame().empty
    assert result.table("resources").to_dict("records") == result.resources
    assert {"name", "price", "supply"} < {*result.table("resources")}
    with pytest.raises(api.InputError, match="no gap to draw"):
        result.plot("gap")


def test_an_infeasible_result_displays_its_cause(load):
    result = api.solve(load(one_link() | {"sources": {"route": ["link"], "min_rate": 11}}))
    assert result.reason in Parsed(result._repr_html_()).text
    assert result.table().empty
    assert not result.plot().data


def test_messages_are_a_frame(simulate):
    result = simulate(one_link(), method=gradient, step=0.01, rounds=4)
    assert len(result.message_frame(None)) == result.messages
    prices = result.message_frame("price")
    assert (prices["round"].tolist(), {*prices["name"]}) == ([1, 2, 3, 4], {"link"})
    assert [said["price"] for said in prices["payload"]] == result.trace("price")["link"].tolist()
    with pytest.raises(api.InputError, match="did you mean 'price'"):
        result.message_frame("prices")
    with pytest.warns(UserWarning, match="leaves out"):
        assert simulate(one_link(), log_level="none").message_frame().empty


def test_refused_messages_are_a_kind_of_the_frame(simulate):
    result = simulate(one_link(), rounds=2)
    with (result.folder / "messages.jsonl").open("a") as log:
        log.write('{"time":1,"topic":"t","payload":null,"dropped":"malformed","excerpt":"{"}\n')
    assert [*result.message_frame(["stop", "refused"])["kind"]] == ["stop", "refused"]
    assert [*result.message_frame("stop")["kind"]] == ["stop"]


def test_a_plot_has_the_quantities_named_and_each_axis_a_unit(simulate):
    result = simulate(one_link(), method=gradient, step=0.01, **FREE)
    figure = result.plot("queue", "load")
    assert [list(line.y) for line in figure.data] == [
        result.trace(quantity)["link"].tolist() for quantity in ("queue", "load")
    ]
    assert all("(" in axis.title.text for axis in figure.select_yaxes())
    with pytest.raises(api.InputError, match="did you mean 'price'"):
        result.plot("prices")


def test_names_stay_text_in_a_cell(simulate):
    names = ["<script>x()</script>", "<img src=x>", "$a$ & <b>"]
    links = {"name": names, "capacity": 1}
    sources = {"name": [f"@{name}" for name in names], "route": [[name] for name in names]}
    result = simulate({"protocol": "backbone", "links": links, "sources": sources})
    shown = Parsed(replace(result, reason="<i>", status="stopped", notes=["<u>"])._repr_html_())
    assert shown.tags == {"div", "span", "b"}
    assert all(f"@{name}\n" in shown.text for name in names)
    assert not {"<", "$"} & {*"".join(line.name for line in result.plot().data)}


def test_the_display_and_the_plot_do_not_grow_with_the_users():
    result = api.solve(api.load("bidding-crowd", {"users.count": 50_000}))
    assert "50,000 users" in result._repr_html_()
    assert len(result._repr_html_()) < 10_000
    assert sum(len(trace.y) for trace in result.plot().data) < 1000


def test_importing_the_api_loads_no_report_and_no_experiment():
    script = "import sys, shadowprice.api; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    late = ("shadowprice.report", "shadowprice.experiments", "pandas", "plotly", "loky", "IPython")
    assert [name for name in loaded if name.startswith(late)] == []

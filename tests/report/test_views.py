"""What is particular to a protocol stands in its view."""

import re

import numpy as np
import pytest

from shadowprice import api
from shadowprice.emulator.loading import load
from shadowprice.emulator.protocols import PROTOCOLS
from shadowprice.protocol import codec
from shadowprice.report.log.diagnosis import history_of
from shadowprice.report.log.recording import Recording, Seller
from shadowprice.report.pages.rates import Allocated, who_got_what
from shadowprice.report.view import view_of
from support.commands import ROOT

MODULES = {name.replace("-", "_") for name in PROTOCOLS} | {"network"}


def test_the_shared_files_know_no_protocol():
    pattern = r'kind: Literal\["([a-z-]+)"\]'
    files = (file for file in (ROOT / "protocol").glob("*.py") if file.stem in MODULES)
    kinds = {kind for file in files for kind in re.findall(pattern, file.read_text("utf-8"))}
    assert {"bid", "slot-prices"} < kinds <= set(codec.kinds())
    for file in (ROOT / "report").rglob("*.py"):
        if file.parent.name != "views":
            source = file.read_text("utf-8")
            assert not MODULES & {*re.findall(r"from \.+(?:model|protocol)\.(\w+)", source)}, file
            assert not kinds & {*re.findall(r'(?:kind [=!]= |\.all\(|\.one\()"(.+?)"', source)}, (
                file
            )


@pytest.mark.parametrize(
    ("example", "method", "quoted"),
    [
        ("bidding", "default", {"price of power"}),
        ("end-to-end", "default", {"price of power", "price of rate", "price of capacity"}),
        ("bidding", "paper", {"price of power"}),
        ("downlink", "default", {"price of rate", "price of capacity"}),
        ("bands", "default", {"price of power", "price of bandwidth"}),
        ("interference", "default", {"price of interference"}),
        ("interference-five", "paper", {"rate target"}),
        ("stdma", "default", {"price of a slot"}),
    ],
)
def test_a_runs_history_has_its_protocols_prices(here, tmp_path, example, method, quoted):
    folder = tmp_path / "run"
    here("run", example, "--broker", "sim", "--method", method, "--max-rounds", 5, "--out", folder)
    history = history_of(Recording(folder, lambda path: load(path, {}), pytest.fail))
    assert {price.what for price in history.prices} == quoted
    assert bool(history.buffers) == ("price of capacity" in quoted)


def solved(protocol, **tables):
    scenario = api.build(protocol, **tables)
    result = api.solve(scenario)
    sellers = {each["id"]: Seller(**each) for each in result.resources}
    return view_of(scenario.problem, result.allocation, sellers)


def bottleneck(protocol, **tables):
    return solved(protocol, **tables).bottleneck()


def test_a_wide_bottleneck_is_ranked_beside_a_narrow_link_and_one_link_gets_no_charts():
    links = {"name": ["narrow", "wide", "idle"], "capacity": [1e3, 1e10, 1e11]}
    view = solved("backbone", links=links, sources={"route": [["narrow"], ["wide", "idle"]]})
    _, ranking = view.figures()
    names = [tick.partition("<br>")[0] for tick in ranking.layout["yaxis"]["ticktext"]]
    assert names == ["narrow", "wide"]
    assert ranking.data[0]["text"] == ["0.001", "1e-10"]
    assert min(ranking.data[0]["x"]) > 1e-6
    assert not [
        *solved("backbone", links={"capacity": [1]}, sources={"route": ["link-0"]}).figures()
    ]


def test_a_default_name_is_never_shortened():
    card = bottleneck("bidding", cell={"power": 1}, users={"gain": [20]})
    assert card.bars[0].name == "the power of 'base-station-0'"


def test_the_bottleneck_is_the_resource_that_takes_the_most_payments():
    links = {"name": ["dear", "wide", "idle"], "capacity": [1, 100, 1000]}
    sources = {"route": [["dear"], ["wide", "idle"]], "weight": [1, 3]}
    card = bottleneck("backbone", links=links, sources=sources)
    assert (
        "'wide', with 75% of all payments: a supply of 100 at a price of 0.03." in card.sentences[0]
    )
    assert [bar.text for bar in card.bars] == ["75%", "25%"]


@pytest.mark.parametrize(("noise", "worst"), [(1e-6, "the signal of 'user-0'"), (0.1, "noise")])
def test_the_bottleneck_of_interference_is_a_signal_or_the_noise(noise, worst):
    users = {"gain": [[1, 1e-3, 0], [1e-2, 1, 0], [1e-2, 0, 1]], "noise": noise, "max_power": 1}
    card = bottleneck("interference", users=users)
    assert (card.bars[0].name, sum(bar.part for bar in card.bars)) == (
        worst,
        pytest.approx(1, 0.01),
    )


def test_the_bottleneck_of_a_schedule_is_links_that_take_turns():
    users = {"gain": [[1, 1, 0], [1, 1, 0], [0, 0, 1]], "noise": 0.01, "max_power": 1, "sinr": 2}
    card = bottleneck("stdma", users=users | {"demand": [3, 4, 5]})
    assert "need 7 of the frame's 7 slots" in card.sentences[0]
    assert [bar.name for bar in card.bars] == ["user-1", "user-0"]


def test_of_many_the_first_screen_names_the_extremes_and_the_median():
    sources = Allocated("source_rate", "source", np.array([5.0, 0, 2]), "s{}".format)
    card = who_got_what(
        [sources, Allocated("rate", "user", np.array([1.0, 9, 3, 4]), "u{}".format)]
    )
    assert card.sentences == [
        "3 sources and 4 users got a total rate of 24, with nothing for 1 of them."
    ]
    named = [(bar.name, bar.text) for bar in card.bars]
    assert named == [("most: u1", "9"), ("median: u2", "3"), ("least: s1", "0")]

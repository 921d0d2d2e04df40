"""pandas' frames and series in place of tables and columns."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from shadowprice import api

CELL = {"power": 1, "subcarrier_bandwidth": 1}
GAINS = pd.DataFrame([[1.0, 2, 3], [6, 5, 4]], ["ann", "bob"], [2412, 2417, 2422])


def users_of(scenario):
    return {key: np.asarray(value).tolist() for key, value in scenario.resolved["users"].items()}


def test_every_table_may_be_a_frame():
    scenario = api.build(
        "backbone",
        links=pd.DataFrame({"from": [1, 2], "to": [2, 3], "capacity": [5, 7]}, ["west", "east"]),
        nodes=pd.DataFrame({"x": [0, 1, 2], "y": 0}, pd.Index([1, 2, 3], name="name")),
        sources=pd.DataFrame({"from": [1, 2], "to": 3, "weight": [4, 2]}).set_index(["from", "to"]),
        events=pd.DataFrame(
            [
                {"round": 2, "link": "west", "capacity": 2.5},
                {"round": 3, "leave": "source-1"},
            ]
        ),
    )
    links, sources = scenario.problem.links, scenario.problem.sources
    assert (links.names, links.positions["3"]) == (["west", "east"], (2, 0))
    assert (sources.paths, sources.utilities.weight.tolist()) == ([[0, 1], [1]], [4, 2])
    assert len(scenario.events) == 2


@pytest.mark.parametrize(
    "gain",
    [
        GAINS,
        GAINS.rename_axis("who").reset_index(),
        GAINS.rename_axis("ue_id").reset_index().rename_axis("Unnamed: 0").reset_index(),
        np.sqrt(GAINS) * 1j,
        {"value": 10 * np.log10(GAINS), "unit": "dB"},
    ],
    ids=range(5),
)
def test_a_labelled_frame_is_a_matrix_with_names(gain):
    users = users_of(api.build("ofdm", cell=CELL, users={"gain": gain}))
    assert (users["name"], users["gain"]) == (["ann", "bob"], pytest.approx(GAINS.to_numpy()))


def test_a_frame_may_have_a_matrix_among_its_columns_or_override_one():
    frame = pd.concat({"gain": GAINS, "weight": pd.Series([1, 9], GAINS.index)}, axis=1)
    users = users_of(api.build("ofdm", cell=pd.DataFrame([CELL]), users=frame))
    assert (users["gain"], users["weight"]) == (GAINS.to_numpy().tolist(), [1, 9])
    users = users_of(api.load("ofdm", {"users": {"gain": 1}, "users.gain": GAINS}))
    assert users["gain"] == GAINS.to_numpy().tolist()


def test_labels_align_the_columns_and_both_axes_of_a_square():
    gain = pd.DataFrame([[0.1, 5], [7, 0.2]], ["a", "b"], ["b", "a"])
    weight = pd.Series({"b": 2, "a": 3})
    users = users_of(api.build("interference", users={"gain": gain, "weight": weight}))
    assert (users["gain"], users["weight"]) == ([[5, 0.1], [0.2, 7]], [3, 2])
    with pytest.raises(
        api.InputError, match=r"users\.weight: its index is not that of users\.gain"
    ):
        api.build("interference", users={"gain": gain, "weight": weight.rename({"a": "c"})})


def test_the_numbers_that_a_filter_leaves_are_no_names():
    frame = pd.DataFrame({"gain": [1, 5, 9]})
    assert api.build("spectrum", users=frame[frame.gain > 2]).problem.names is None


@pytest.mark.parametrize("kind", ["float64", "Float64", "Int64", "object"])
def test_a_missing_value_is_refused_skipped_or_not_needed(kind):
    gain = pd.Series([2, None, 4], ["a", "b", "c"], kind)
    with pytest.raises(api.InputError, match=r"users\.gain\[1\]: this row lacks a value"):
        api.build("spectrum", users={"gain": gain})
    skipped = api.build("spectrum", users={"gain": {"value": gain, "missing": "skip"}})
    assert (users_of(skipped)["name"], users_of(skipped)["gain"]) == (["a", "c"], [[2], [4]])
    frame = pd.DataFrame({"gain": 5, "utility": ["alpha-fair", "log", "alpha-fair"], "alpha": gain})
    assert api.build("spectrum", users=frame).problem.utilities.alpha.tolist() == [2, 1, 4]


def test_a_frame_of_traces_has_a_column_for_each_user():
    trace = pd.DataFrame({"ann": [1, None, 3], "bob": [4, 5, 6]})
    scenario = api.build("spectrum", time={"trace": trace})
    assert scenario.resolved["time"]["trace"] == [[1, 1, 3], [4, 5, 6]]


LONG = pd.DataFrame({"source": ["a", "c"], "target": ["b", "a"], "demand": [1, 2]})


@pytest.mark.parametrize(
    "demands",
    [
        LONG,
        LONG.set_index(["source", "target"]).demand,
        LONG.pivot(index="source", columns="target", values="demand"),
        pd.Series({("a", "b"): 1, ("c", "a"): 2}),
        {("a", "b"): 1, ("c", "a"): 2},
        {"values": LONG.assign(demand=[0.5, 1]), "scale": 2},
    ],
    ids=range(6),
)
def test_demands_may_be_a_frame_or_a_dictionary(demands):
    links = {"graph": nx.path_graph("abc"), "capacity": 1}
    sources = api.build("backbone", links=links, sources={"demands": demands}).problem.sources
    assert (sources.names, sources.utilities.weight.tolist()) == (["a>b", "c>a"], [1, 2])


def test_a_frame_of_routes_goes_by_its_labels():
    links = {"name": ["a", "b"], "capacity": 1}
    routing = pd.DataFrame([[0, 1], [1, 1]], ["b", "a"], ["short", "long"])
    sources = {"routing": routing, "weight": pd.Series({"long": 2, "short": 1})}
    table = api.build("backbone", links=links, sources=sources).resolved["sources"]
    assert (table["name"], table["route"]) == (["long", "short"], [["a", "b"], ["a"]])
    with pytest.raises(api.InputError, match="not the links' names"):
        api.build("backbone", links=links, sources={"routing": routing.rename({"b": "c"})})


def test_nodes_that_are_tuples_may_come_from_zip():
    starts, ends = zip(((0, 0), (0, 1)), ((1, 1), (1, 0)), strict=True)
    links = {"graph": nx.grid_2d_graph(2, 2), "capacity": 1}
    scenario = api.build("backbone", links=links, sources={"from": starts, "to": ends})
    assert scenario.resolved["sources"]["route"] == [["(0, 0)>(0, 1)"], ["(1, 1)>(1, 0)"]]

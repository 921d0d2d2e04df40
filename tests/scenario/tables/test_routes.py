import numpy as np
import pytest
from scipy import io, sparse

from shadowprice import api

DIAMOND = {
    "name": ["sb", "bt", "sa", "at", "st"],
    "from": ["s", "b", "s", "a", "s"],
    "to": ["b", "t", "a", "t", "t"],
    "capacity": [4, 4, 2, 2, 1],
}
MATRIX = np.array([[1, 0], [1, 0], [0, 0], [0, 1], [0, 1]])


def build(**sources):
    return api.build("backbone", links=DIAMOND, sources=sources)


def test_the_shortest_routes_are_listed_in_the_copy_of_the_scenario(tmp_path):
    scenario = build(**{"from": "s", "to": ["t", "a"]}, paths=[5, 2], max_rate=3)
    routes = [[["st"], ["sa", "at"], ["sb", "bt"]], [["sa"]]]
    assert scenario.resolved["sources"]["routes"] == routes
    (copy := tmp_path / "copy.toml").write_text(scenario.to_toml())
    assert api.load(copy).problem.sources.paths == scenario.problem.sources.paths


def test_a_file_separates_routes_with_bars(tmp_path):
    (file := tmp_path / "sources.csv").write_text("routes,demand\nst | sa;at,1\nsb;bt,2\n")
    sources = build(routes={"file": file, "column": "routes"}).problem.sources
    assert (sources.paths, sources.counts.tolist()) == ([[4], [2, 3], [0, 1]], [2, 1])


@pytest.mark.parametrize("form", ["list", "dense", "sparse", "csv", "npz", "mtx"])
def test_a_routing_matrix_in_any_form(form, tmp_path):
    path, matrix = tmp_path / f"routing.{form}", sparse.coo_array(MATRIX)
    writers = {
        "csv": lambda: np.savetxt(path, MATRIX, "%d", ","),
        "npz": lambda: sparse.save_npz(path, matrix.tocsr()),
        "mtx": lambda: io.mmwrite(path, matrix),
    }
    writers.get(form, list)()
    given = {"list": MATRIX.tolist(), "dense": MATRIX, "sparse": matrix}.get(form, {"file": path})
    assert build(routing=given, weight=[1, 2]).problem.sources.paths == [[0, 1], [3, 4]]


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        ({"routes": [[]]}, r"routes\[0\]: expected 1 to 256 routes"),
        ({"routes": [["st"]]}, "expected a list of links"),
        ({"routes": [[["st"], ["ts"]]]}, "unknown link 'ts'"),
        ({"routes": [[["st"]]], "route": [["st"]]}, "either routes or route"),
        ({"route": [["st"]], "paths": 2}, "goes with from and to"),
        ({"from": "s", "to": "t", "paths": 1.5}, "whole number"),
        ({"from": "t", "to": "s", "paths": 2}, "no route"),
        ({"route": [["st"]], "min_rate": 2, "max_rate": 1}, "above the max_rate"),
        ({"route": [["st"]], "max_rate": 0}, "minus infinity"),
        ({"routing": MATRIX.T}, "transpose it"),
        ({"routing": 2 * MATRIX}, "expected 0 or 1, not 2"),
        ({"routing": MATRIX * [1, 0]}, "source 1, counted from 0, crosses no link"),
        ({"routing": [[1], [1, 0]]}, "differ in length"),
        ({"routing": "R.csv"}, "expected a matrix"),
        ({"routing": MATRIX, "weight": [1, 2, 3]}, "routing has 2 columns"),
        ({"routing": MATRIX, "paths": 2}, "either routing or paths"),
    ],
)
def test_bad_routes_and_bounds_are_refused(sources, cause):
    with pytest.raises(api.InputError, match=cause):
        build(**sources)


@pytest.mark.parametrize(
    ("routes", "least", "cause"),
    [
        ([[["st"]], [["sa"]]], [1, 2.5], "1.25 times the capacity of link 'sa'"),
        ([[["st"], ["sa"]], [["sb"]]], [6, 0], "2 times the capacity of the links 'sa', 'st'"),
        ([[["st"], ["sa"]], [["sa"]]], [3, 0], "the utility of 'source-1' is minus infinity"),
        ([[["st"], ["sa"]], [["sb"]]], [3, 4], None),
        ([[["st"], ["sa"]], [["sa"]]], [1.1, 1.8], None),
    ],
)
def test_minimum_rates_that_do_not_fit_name_their_links(routes, least, cause):
    found = build(routes=routes, min_rate=least).infeasibility()
    assert found is None if cause is None else cause in found

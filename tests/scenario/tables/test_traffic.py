"""Traffic as it is published, and generated."""

import itertools
import json
import random
import re
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.io import savemat

from shadowprice import api
from shadowprice.scenario.backbone import TABLES, read_links
from shadowprice.scenario.document import Document
from shadowprice.scenario.tables.traffic import expand_sources
from support.commands import ROOT
from support.saved_files import saved

RING = {
    "directed": False,
    "nodes": [{"id": 2}, {"id": 0}, {"id": 3}, {"id": 1}],
    "links": [{"source": n, "target": (n + 1) % 4, "capacity": 10} for n in range(4)],
}
MATRIX = np.array([[0, 1.5, 0, 2], [3, 0, 0, 0], [0, 0, 0, 4], [0, 0, 0, 0]])
DEMANDS = {"0>1": 1.5, "0>3": 2, "1>0": 3, "2>3": 4}
LINE = " ".join(map(str, MATRIX.ravel()))
DOUBLE = " ".join(map(str, 2 * MATRIX.ravel()))


def on_ring(content="", **sources):
    Path("ring").write_text(json.dumps(RING))
    Path("data").write_bytes(content.encode() if isinstance(content, str) else content)
    return api.build("backbone", links={"file": "ring"}, sources=sources)


def weights(scenario):
    sources = scenario.problem.sources
    return dict(zip(sources.names, sources.utilities.weight.tolist(), strict=True))


FORMS = [
    "0 1.5 0 2\n3 0 0 0\n0 0 0 4\n0 0 0 0\n",
    "-;1,5;;2\n3;-;0;0\n0;0;-;4\n0;0;0;-\n",
    ",0,1,2,3\n0,0,1.5,0,2\n1,3,0,0,0\n2,0,0,0,4\n3,0,0,0,0\n",
    "0,1,2,3\n0,1.5,0,2\n3,0,0,0\n0,0,0,4\n0,0,0,0\n",
    "from/to,3,1,0\n2,4,0,0\n0,2,1.5,0\n1,0,0,3\n",
    "from,3,1,0,Total\n2,4,0,0,4\n0,2,1.5,0,3.5\n1,0,0,3,3\nTotal,6,1.5,3,10.5\n",
    "from,3,1,0,All\n2,4,,,4\n0,2,1.5,,3.5\n1,,,3,3\nAll,6,1.5,3,10.5\n",
    "i,j,hops,demand\n0,1,1,1.5\n0,3,1,2\n1,0,1,3\n2,3,1,4\n",
    f"{LINE}\n{DOUBLE}\n",
    f"2024-05-01T10:00,{LINE.replace(' ', ',')}\n2024-05-01T10:15,{DOUBLE.replace(' ', ',')}\n",
    "1.5 0 2 3 0 0 0 0 4 0 0 0\n",
    "time,0>1,0>3,1->0,2>3\n0,1.5,2,3,4\n1,9,9,9,9\n",
    "source,target,demand\n0,1,1.5\n0,3,2\n1,0,3\n2,3,1\n2,3,3\n",
    "id;Destination;Origin;Traffic (kbps)\n7;1;0;1500\n8;3;0;2000\n9;0;1;3000\n1;3;2;4000",
    "t,src,dst,demand\n1,0,1,1.5\n1,0,3,2\n1,1,0,3\n1,2,3,4\n2,3,2,9\n",
    "0 1 1.5\n0 3 2\n1 0 3\n2 3 4\n",
    "DEMANDS 4\nlabel src dest bw\nd0 0 1 1500\nd1 0 3 2000\nd2 1 0 3000\nd3 2 3 4000\n",
    "DEMANDS (\n"
    + "".join(f"D ( {p[0]} {p[2]} ) 1 {x} UNLIMITED\n" for p, x in DEMANDS.items())
    + ")\n",
    saved(np.save, MATRIX),
    saved(np.save, np.stack([MATRIX, 2 * MATRIX])),
    saved(savemat, {"tm": np.dstack([MATRIX, 2 * MATRIX]), "minutes": 5}),
]


@pytest.mark.parametrize("content", FORMS, ids=itertools.count())
def test_each_form_of_traffic_gives_the_same_demands(content):
    assert weights(on_ring(content, demands="data")) == pytest.approx(DEMANDS)


@pytest.mark.parametrize(
    ("options", "factor"),
    [({"matrix": 2}, 2), ({"matrix": "mean"}, 1.5), ({"matrix": "peak", "scale": 5}, 10)],
)
def test_a_matrix_is_chosen_from_a_series(options, factor):
    scenario = on_ring(f"{LINE}\n{DOUBLE}\n", demands={"file": "data", **options})
    assert weights(scenario) == {pair: factor * demand for pair, demand in DEMANDS.items()}
    taken = f"took matrix {options['matrix']!r} of the series"
    assert f"data: demands of 4 pairs in 2 matrices; {taken}" in scenario.files


def test_a_series_has_a_source_for_each_pair_that_ever_has_a_demand():
    Path("ring").write_text(json.dumps(RING))
    Path("may").write_text("from,to,demand\n0,1,5\n")
    Path("june").write_text("from,to,demand\n2,1,7\n0,1,6\n")
    sources = {"demands": ["may", "june"], "max_rate": "demand"}
    document = Document(Path("s"), {"links": {"file": "ring"}, "sources": sources}, tables=TABLES)
    series = expand_sources(document, read_links(document), over_time=True)
    assert (series.columns, series.amounts.tolist()) == (["max_rate"], [[5, 0], [6, 7]])
    assert (sources["name"], sources["max_rate"]) == (["0>1", "2>1"], [6, 7])


def test_a_demand_may_be_a_cap_and_not_a_weight():
    scenario = on_ring(demands=MATRIX, max_rate="demand", utility="linear", paths=2)
    assert scenario.problem.sources.max_rate.tolist() == list(DEMANDS.values())
    assert set(weights(scenario).values()) == {1}


def test_a_matrix_between_named_nodes_needs_their_order():
    Path("net").write_text("from,to,capacity\nb,a,1\nb,c,1\n")
    links, values = {"file": "net"}, [[0, 1, 0], [0, 0, 0], [2, 0, 0]]
    with pytest.raises(api.InputError, match=r"list them in nodes = \["):
        api.build("backbone", links=links, sources={"demands": values})
    demands = {"values": values, "nodes": ["a", "b", "c"]}
    scenario = api.build("backbone", links=links, sources={"demands": demands})
    assert weights(scenario) == {"a>b": 1, "c>a": 2}


def test_three_rows_of_three_nodes_could_be_a_table_or_a_matrix():
    Path("data").write_text("0 1 5\n1 2 6\n2 0 7\n")

    def read(**layout):
        links = {"graph": nx.complete_graph(3), "capacity": 1}
        return api.build("backbone", links=links, sources={"demands": {"file": "data", **layout}})

    with pytest.raises(api.InputError, match='add layout = "matrix" or'):
        read()
    assert weights(read(layout="table")) == {"0>1": 5, "1>2": 6, "2>0": 7}
    assert weights(read(layout="matrix")) == {"0>1": 1, "0>2": 5, "1>0": 1, "1>2": 6, "2>0": 2}


@pytest.mark.parametrize(
    ("content", "sources", "complaint"),
    [
        ("from,to,demand\n0,7,1\n", {}, "data line 2: unknown node '7'"),
        ("from,to,demand\n0,1,-1\n", {}, "data line 2: expected a demand from 0"),
        ("from,to,demand\n0,1,\n", {}, "data line 2: the demand lacks a value"),
        ("from,to,low,high\n0,1,1,2\n", {}, "2 columns could be the demand"),
        ("0 1.5 2 2 7 7\n" * 6, {}, "6 by 6 values, but 4 nodes need 4 by 4, or 16 a line"),
        (f"{LINE}\n{LINE[:-4]}\n{LINE}\n", {}, "data line 2: 15 fields"),
        ("from,to,demand\n1,1,5\n", {}, "has no demands"),
        (LINE, {"demands": {"file": "data", "matrix": 2}}, "the last is 1"),
        (LINE, {"weight": 2}, "sources.weight: the demands give this"),
        (LINE, {"from": [0]}, "sources.from: this comes from"),
        (LINE, {"pairs": 5}, "sources.pairs: only 4 pairs have a demand"),
        ("", {"demands": False, "pairs": 13}, "sources.pairs: only 12 pairs"),
        ("", {"demands": {"gravity": 1, "file": "data"}}, "give one of"),
        ("0 2:0-2\n", {"demands": False, "path_file": "data"}, "line 1: no link leads from '0'"),
        ("0 2:0-1\n", {"demands": False, "path_file": "data"}, "does not lead from 0 to 2"),
        ("0 1:0-1\n", {"demands": MATRIX, "path_file": "data"}, "no path from '0' to '3'"),
        ("", {"demands": False, "random_routes": 5}, "at most half of the 8 links"),
    ],
    ids=itertools.count(),
)
def test_refusals(content, sources, complaint):
    with pytest.raises(api.InputError) as refusal:
        on_ring(content, **{"demands": "data", **sources})
    assert complaint in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        "0 2:0-1-2,0-3-2,0-1-2\n1 0:1-0\n",
        "0,2: 0,1,2; 0,3,2\n1,0: 1,0\n",
        "# tunnels\n0 1 2\n1 -> 0\n0,3,2\n",
        '{"0,2": [[0, 1, 2], [0, 3, 2]], "1,0": [[1, 0]]}',
    ],
    ids=itertools.count(),
)
def test_a_file_of_paths_gives_each_pair_its_routes(content):
    routes = [[["0>1", "1>2"], ["0>3", "3>2"]], [["1>0"]]]
    assert on_ring(content, path_file="data").resolved["sources"]["routes"] == routes
    first = on_ring(content, path_file="data", paths=1, **{"from": [0], "to": [2]})
    assert first.resolved["sources"]["routes"] == [routes[0][:1]]


def test_a_fat_tree_has_full_bisection_bandwidth():
    links = {"fat_tree": 4, "capacity": 10}
    problem = api.build("backbone", links=links, sources={"pairs": "all"}).problem
    graph = nx.DiGraph(problem.links.ends)
    assert Counter(degree for _, degree in graph.out_degree) == {1: 16, 4: 20}
    assert len(problem.sources.names) == 16 * 15
    assert len([*nx.all_shortest_paths(graph, "host-0", "host-15")]) == 4
    nx.set_edge_attributes(graph, 10, "capacity")
    graph.add_edges_from(("in", f"host-{host}") for host in range(8))
    graph.add_edges_from((f"host-{host}", "out") for host in range(8, 16))
    assert nx.maximum_flow_value(graph, "in", "out") == 80


def test_leaves_join_every_spine_and_their_own_hosts():
    shape = {"leaves": 3, "spines": 2, "hosts": 2, "host_capacity": 10}
    links = {"leaf_spine": shape, "default_capacity": 40}
    problem = api.build("backbone", links=links, sources={"pairs": 30}).problem
    assert Counter(problem.links.capacity.tolist()) == {10: 12, 40: 12}
    assert {("host-5", "leaf-2"), ("spine-1", "leaf-2")} <= {*problem.links.ends}
    assert len(set(problem.sources.names)) == 30


@pytest.mark.parametrize(
    "links", [{"fat_tree": 1000}, {"leaf_spine": {"leaves": 10**6, "spines": 9}}]
)
def test_a_generator_past_the_limit_is_refused(links):
    with pytest.raises(api.InputError, match="links, but the limit is"):
        api.build("backbone", links=links | {"capacity": 1}, sources={"pairs": 1})


def test_gravity_is_in_proportion_to_the_capacities_at_both_ends():
    links = {"graph": nx.star_graph(2), "capacity": 1}
    demands = weights(api.build("backbone", links=links, sources={"demands": {"gravity": 10}}))
    assert demands == pytest.approx({"0>1": 2, "0>2": 2, "1>0": 2, "1>2": 1, "2>0": 2, "2>1": 1})
    drawn = weights(on_ring(demands={"gravity": 10, "masses": "exponential"}))
    assert (sum(drawn.values()), len(set(drawn.values()))) == (pytest.approx(10), 12)
    assert drawn["0>2"] * drawn["1>3"] == pytest.approx(drawn["0>3"] * drawn["1>2"])


def test_pairs_are_drawn_by_the_seed_among_nodes_that_reach_one_another():
    graph = nx.cycle_graph(9, nx.DiGraph)
    graph.add_edge(0, "stub")

    def drawn(seed):
        links = {"graph": graph, "capacity": 1}
        return api.build("backbone", seed=seed, links=links, sources={"pairs": 40})

    names = drawn(0).problem.sources.names
    assert names == drawn(0).problem.sources.names != drawn(1).problem.sources.names
    assert (len(set(names)), "stub" in "".join(names)) == (40, False)
    assert "'stub'" in drawn(0).notes[0]


def test_random_routes_cross_distinct_links_evenly():
    links = {"count": 400, "capacity": {"uniform": [0.1, 1]}}
    paths = api.build("backbone", links=links, sources={"random_routes": 10}).problem.sources.paths
    lengths, uses = [*map(len, paths)], np.bincount(np.concatenate(paths), minlength=400)
    assert (len(paths), lengths) == (200, [len(set(path)) for path in paths])
    assert (np.mean(lengths), uses.var()) == (pytest.approx(10, rel=0.1), pytest.approx(5, rel=0.3))


def test_the_manuals_scenarios_load(load):
    Path("GEANT.json").write_text(json.dumps(RING))
    Path("GEANT.hist").write_text(f"{LINE}\n{DOUBLE}\n")
    Path("tunnels.txt").write_text("0 1:0-1,0-3-2-1\n0 3:0-3\n1 0:1-0\n2 3:2-3\n")
    page = (ROOT / "docs/traffic.md").read_text("utf-8")
    problems = [load(block).problem for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    assert [problem.populations["source"].size for problem in problems] == [4, 100, 1000]
    assert problems[0].sources.max_rate == pytest.approx([2e-6 * x for x in DEMANDS.values()])


def test_a_damaged_file_is_read_or_refused_cleanly():
    chance, refused = random.Random(0), 0
    texts = [("demands", text) for text in FORMS if isinstance(text, str)]
    texts += [("path_file", "0 2:0-1-2,0-3-2\n1 0\n"), ("path_file", '{"a": [[0, 1, 2]]}')]
    for key, text in texts * 20:
        cut = chance.randrange(len(text))
        try:
            on_ring(
                text[:cut] + chance.choice("-x0 \n,;:") + text[cut + chance.randrange(30) :],
                **{key: "data"},
            )
        except api.InputError:
            refused += 1
    assert refused > 50

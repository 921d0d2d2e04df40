"""Small files with the quirks of the published ones."""

import random
from pathlib import Path

import pytest

from shadowprice import api

GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key attr.name="LinkSpeedRaw" attr.type="double" for="edge" id="d1" />
  <key attr.name="label" attr.type="string" for="node" id="d0" />
  <graph edgedefault="undirected">
    <node id="0"><data key="d0">Genève</data></node>
    <node id="1"><data key="d0">Bern</data></node>
    <node id="2"><data key="d0">Chur</data></node>
    <edge source="0" target="1"><data key="d1">100000000.0</data></edge>
    <edge source="1" target="0"><data key="d1">55000000.0</data></edge>
    <edge source="1" target="2" />
  </graph>
</graphml>"""

GML = """graph [
  node [ id 0 label "Gen&#232;ve" ]
  node [ id 1 label "Bern" ]
  node [ id 2 label "Chur" ]
  edge [ source 0 target 1 LinkSpeedRaw 100000000.0 ]
  edge [ source 0 target 1 LinkSpeedRaw 55000000.0 ]
  edge [ source 1 target 2 LinkLabel "dark fibre" ]
]"""

SNDLIB_TEXT = """?SNDlib native format; type: network; version: 1.0
# LINKS ( in a comment
NODES (
  Genève ( 6.1 46.2 )
)
LINKS (
  L1 ( Genève Bern ) 100.00 0.00 0.00 0.00 ( 40.00 133.00 )
  L2 ( Bern Genève ) 55.00 0.00 0.00 0.00 ( )
  L3 ( Bern Chur ) 0.00 0.00 0.00 0.00 ( 40.00 133.00 )
)
DEMANDS (
  D1 ( Genève Chur ) 1 3.00 UNLIMITED
)"""

SNDLIB_XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure><links>
  <link id="L1"><source>Genève</source><target>Bern</target>
    <preInstalledModule><capacity>155.0</capacity></preInstalledModule></link>
  <link id="L2"><source>Bern</source><target>Chur</target>
    <additionalModules><addModule><capacity>40.0</capacity></addModule></additionalModules></link>
</links></networkStructure><demands><demand id="D1"><source>Genève</source><target>Chur</target>
  <demandValue>3.0</demandValue></demand></demands></network>"""

NODE_LINK = """{"directed": false, "multigraph": false,
"graph": {"demands": {"0": {"2": 3, "1": 0}}},
"nodes": [{"id": 0, "name": "Genève"}, {"id": 1, "name": "Bern"}, {"id": 2, "name": "Chur"}],
"links": [{"source": 0, "target": 1, "capacity": 100}, {"source": 0, "target": 1, "capacity": 55},
  {"source": 1, "target": 2}]}"""

EDGES = """Swiss backbone
Capacity (Mbit/s);Source;Target
99,5;Genève;Bern
55,5;Genève;Bern
-;Bern;Chur
"""

TEXTS = [GRAPHML, GML, SNDLIB_TEXT, NODE_LINK, EDGES, SNDLIB_XML]
FILES = [*(text.encode() for text in TEXTS[:-1]), SNDLIB_XML.encode("latin-1")]
KINDS = ["graphml", "gml", "sndlib-text", "node-link", "edges", "sndlib-xml"]


def network(content, start="Genève", end="Chur", **links):
    Path("net").write_bytes(content)
    sources = {"from": [start], "to": [end]}
    return {"protocol": "backbone", "links": {"file": "net", **links}, "sources": sources}


@pytest.mark.parametrize("content", FILES, ids=KINDS)
def test_edges_go_both_ways_add_up_and_take_the_default(load, content):
    problem = load(network(content, default_capacity=10)).problem
    links = problem.links
    assert dict(zip(links.names, links.capacity, strict=True)) == {
        "Genève>Bern": 155,
        "Bern>Genève": 155,
        "Bern>Chur": 10,
        "Chur>Bern": 10,
    }
    assert [links.names[link] for link in problem.sources.paths[0]] == ["Genève>Bern", "Bern>Chur"]


@pytest.mark.parametrize("text", TEXTS, ids=KINDS)
def test_a_file_saved_again_on_windows_opens(load, text):
    content = text.replace("\n", "\r\n").encode("utf-16")
    assert len(load(network(content, default_capacity=1)).problem.sources.paths[0]) == 2


@pytest.mark.parametrize("content", FILES, ids=KINDS)
def test_a_missing_capacity_names_the_link(load, content):
    with pytest.raises(api.InputError, match=r"'Bern>Chur' no capacity.*default_capacity"):
        load(network(content))


def test_a_repeated_label_is_an_error_only_when_a_source_uses_it(load):
    twins = GML.replace("Chur", "Bern").encode()
    assert load(network(twins, end="Bern#2", default_capacity=1)).problem.sources.paths == [[0, 2]]
    with pytest.raises(api.InputError, match="several nodes are called 'Bern'; use 'Bern#1'"):
        load(network(twins, end="Bern", default_capacity=1))


@pytest.mark.parametrize(
    ("content", "end", "complaint"),
    [
        (GML, "Bren", "unknown node 'Bren'; did you mean 'Bern'"),
        (GML, "Genève", "crosses no link"),
        (
            GML.replace("[", "[ directed 1", 1).replace("1 target 2", "2 target 1"),
            "Chur",
            "no route",
        ),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "Chur", "entity declarations"),
        ("graph [" + "a [ " * 50_000, "Chur", "nested too deeply"),
        ("hello", "Chur", "not GraphML, GML, SNDlib"),
        ('{"nodes": [], "edges": ' + "[" * 50_000, "Chur", "nested too deeply"),
        ('{"vertices": []}', "Chur", 'needs "nodes"'),
        ("a,b\nb,a\nb,c\n", "Chur", "add directed = true or"),
    ],
    ids=range(9),
)
def test_refusals(load, content, end, complaint):
    with pytest.raises(api.InputError, match=complaint):
        load(network(content.encode(), end=end, default_capacity=1))


@pytest.mark.parametrize("content", FILES, ids=KINDS)
def test_a_damaged_file_is_read_or_refused_cleanly(load, content):
    chance, refused = random.Random(0), 0
    for _ in range(100):
        cut = chance.randrange(len(content))
        damaged = (
            content[:cut] + bytes([chance.randrange(256)]) + content[cut + chance.randrange(9) :]
        )
        try:
            load(network(damaged, default_capacity=1))
        except api.InputError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("text", [SNDLIB_TEXT, NODE_LINK, SNDLIB_XML], ids=range(3))
def test_demands_become_weighted_sources(load, text):
    Path("demands").write_text(text, "utf-16")
    for links, demands in ((GML, "demands"), (text, True)):
        scenario = network(links.encode("utf-16"), default_capacity=1)
        sources = load(scenario | {"sources": {"demands": demands}}).problem.sources
        assert (sources.names, sources.utilities.weight.tolist()) == (["Genève>Chur"], [3])


@pytest.mark.parametrize(
    ("edges", "options", "capacity"),
    [
        ("1 2 5\n2 3 7\n", {}, {"1>2": 5, "2>1": 5, "2>3": 7, "3>2": 7}),
        (
            "1 2 {'capacity': 5}\n2 3 {}\n",
            {"default_capacity": 7},
            {"1>2": 5, "2>1": 5, "2>3": 7, "3>2": 7},
        ),
        ("u,v,capacity_gbps\n1,2,2\n", {"directed": True}, {"1>2": 2000}),
        ("1,2,5\n2,1,7\n", {}, {"1>2": 5, "2>1": 7}),
        ("u,v,km\n1,2,80\n", {"directed": True, "default_capacity": 4}, {"1>2": 4}),
    ],
)
def test_a_list_of_edges_may_be_headless_or_directed(load, edges, options, capacity):
    links = load(network(edges.encode(), "1", "2", **options)).problem.links
    assert dict(zip(links.names, links.capacity, strict=True)) == capacity


def test_a_network_of_topohub_comes_by_name():
    links = {"topohub": "sndlib/polska", "default_capacity": 100}
    scenario = api.build("backbone", links=links, sources={"demands": True})
    result = api.run(scenario, broker="sim", cohort=100)
    assert (result.status, len(result.allocation["source_rate"])) == ("converged", 66)
    with pytest.raises(api.InputError, match="did you mean 'sndlib/polska'"):
        api.build("backbone", links=links | {"topohub": "../sndlib/polsca"})

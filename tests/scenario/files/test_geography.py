from pathlib import Path

import networkx as nx
import pytest

from shadowprice.common.errors import InputError
from shadowprice.scenario.backbone import WIRED_TABLES
from shadowprice.scenario.document import Document
from shadowprice.scenario.tables.topologies import expand_topology

DEGREE = 111.195 / 200
"""The milliseconds along one degree of the equator."""

TABLES = WIRED_TABLES | {"links": (*WIRED_TABLES["links"], "latency", "buffer")}

FILES = {
    "gml": """graph [ node [ id 0 label "a" Longitude 10 Latitude 0 ]
        node [ id 1 label "b" Longitude 12.0 Latitude 0 ] edge [ source 0 target 1 ] ]""",
    "json": """{"nodes": [{"id": "a", "pos": [10, 0]}, {"id": "b", "pos": [12, 0]}],
        "edges": [{"source": "a", "target": "b"}]}""",
    "txt": "NODES (\n a ( 10 0 )\n b ( 12 0 )\n)\nLINKS (\n L ( a b ) 0 0 0 0 ( )\n)\n",
    "xml": """<network><networkStructure><nodes coordinatesType="geographical">
        <node id="a"><coordinates><x>10</x><y>0</y></coordinates></node>
        <node id="b"><coordinates><x>12</x><y>0</y></coordinates></node></nodes>
        <links><link id="L"><source>a</source><target>b</target></link></links>
        </networkStructure></network>""",
}


def expanded(folder=Path(), **links):
    links |= {"default_capacity": 1, "latency": "distance"}
    document = Document(folder / "scenario.toml", {"links": links}, tables=TABLES)
    expand_topology(document)
    return document


def line(*positions):
    graph = nx.path_graph(len(positions))
    nx.set_node_attributes(graph, {n: at for n, at in enumerate(positions) if at}, "pos")
    return graph


@pytest.mark.parametrize("kind", FILES)
def test_latency_is_the_great_circle_at_the_speed_of_light_in_fibre(tmp_path, kind):
    (tmp_path / "net").write_text(FILES[kind])
    links = expanded(tmp_path, file="net", buffer=5).content["links"]
    assert links["latency"] == pytest.approx([2 * DEGREE] * 2, rel=1e-4)
    assert links["buffer"] == 5


def test_a_given_length_comes_before_the_coordinates():
    graph = line((10, 0), (12, 0))
    graph.edges[0, 1]["dist"] = 1000
    assert expanded(graph=graph).content["links"]["latency"] == [5, 5]


def test_a_node_without_coordinates_stands_between_its_neighbours_across_the_date_line():
    document = expanded(graph=line((178, 0), None, (-178, 0)))
    assert document.content["links"]["latency"] == pytest.approx([2 * DEGREE] * 4, rel=1e-4)
    assert "placed 1 node without coordinates" in document.notes[-1]


@pytest.mark.parametrize("positions", [(None, None), ((0, 0), (0.5, 1)), ((10, 0), (300, 200))])
def test_a_drawing_has_no_distances(positions):
    with pytest.raises(InputError, match="link '0>1' has no length"):
        expanded(graph=line(*positions))


def test_sndlib_says_when_its_coordinates_are_pixels(tmp_path):
    (tmp_path / "net").write_text(FILES["xml"].replace("geographical", "pixel"))
    with pytest.raises(InputError, match="no length"):
        expanded(tmp_path, file="net")

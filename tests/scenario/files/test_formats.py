"""Each topology format's own rules, and the direction of its edges."""

import itertools
import json
import random
from pathlib import Path

import pytest

from shadowprice import api


def gml(edges, head=""):
    nodes = "".join(f'node [ id {at} label "{node}" ]' for at, node in enumerate("abc"))
    listed = (
        f"edge [ source {'abc'.index(a)} target {'abc'.index(b)} capacity {x} ]"
        for a, b, x in edges
    )
    return f"graph [ {head} {nodes} {' '.join(listed)} ]"


def graphml(edges, default=""):
    listed = (
        f'<edge source="{a}" target="{b}"><data key="c">{x}</data></edge>' for a, b, x in edges
    )
    key = f'<key id="c" for="all" attr.name="capacity" attr.type="int">{default}</key>'
    return f'<graphml>{key}<graph edgedefault="undirected">{"".join(listed)}</graph></graphml>'


def node_link(edges):
    listed = [{"source": a, "target": b, "capacity": x} for a, b, x in edges]
    return json.dumps({"nodes": [{"id": node} for node in "abc"], "links": listed})


def sndlib(edges, unit="MBITPERSEC"):
    listed = "".join(f"L ( {a} {b} ) {x} 0 0 0 ( )\n" for a, b, x in edges)
    return f"META (\n unit = {unit}\n)\nLINKS (\n{listed})\n"


def sndlib_xml(edges):
    module = "<preInstalledModule><capacity>{}</capacity></preInstalledModule>"
    listed = (
        f"<link><source>{a}</source><target>{b}</target>{module.format(x)}</link>"
        for a, b, x in edges
    )
    return (
        f"<network><networkStructure><links>{''.join(listed)}</links></networkStructure></network>"
    )


def networkx(edges):
    return "# a comment\n" + "".join(
        f"{a} {b} {{'capacity': np.float64({x})}}\n" for a, b, x in edges
    )


def table(edges):
    return "from,to,capacity\n" + "".join(f"{a},{b},{x}\n" for a, b, x in edges)


FORMATS = [gml, graphml, node_link, sndlib, sndlib_xml, networkx, table]


def read(content, **options):
    Path("net").write_text(content)
    return api.build("backbone", links={"file": "net", **options}, sources={"pairs": 1})


def capacities(content, **options):
    links = read(content, **options).problem.links
    return dict(zip(links.names, links.capacity.tolist(), strict=True))


@pytest.mark.parametrize("write", FORMATS)
def test_both_directions_keep_a_capacity_each_unless_the_scenario_says(write):
    both_ways = write([("a", "b", 5), ("b", "a", 1)])
    assert capacities(both_ways) == {"a>b": 5, "b>a": 1}
    assert capacities(both_ways, directed=False) == {"a>b": 6, "b>a": 6}
    ring = write([("b", "a", 1), ("a", "c", 2), ("c", "b", 3)])
    assert capacities(ring, directed=True) == {"b>a": 1, "a>c": 2, "c>b": 3}
    assert len(capacities(ring)) == 6


@pytest.mark.parametrize("write", FORMATS)
def test_some_edges_in_both_directions_never_pass_in_silence(write):
    mixed = write([("a", "b", 5), ("b", "a", 1), ("b", "c", 2)])
    if write in (networkx, table):
        with pytest.raises(api.InputError, match="add directed = true or directed = false"):
            read(mixed)
    else:
        assert "add up; directed = true keeps them apart" in read(mixed).notes[0]


REPETITA = """NODES 2
label x y
0_Bern 7.4 46.9
1_Chur 9.5 46.8

EDGES 2
label src dest weight bw delay
edge_0 0 1 10 4000 700
edge_1 1 0 10 4000 700
"""
BRITE = """Topology: ( 2 Nodes, 1 Edges )
Model (1 - RTWaxman):  2 100 100 1  2  0.15 0.2 1 1 10.0 1024.0 \0

Nodes: ( 2 )
0 10 20 1 1 -1 RT_NODE
1 40 60 1 1 -1 RT_NODE

Edges: ( 1 ):
0 1 0 50.0 0.17 4.0 -1 -1 E_RT U
"""
INET = "2 1\n0\t10\t20\n1\t40\t60\n0\t1\t50\n"
FOUR = [
    (gml([("a", "b", "4e+00")], 'comment "edge [ 1e6 directed 1"'), {}),
    (gml([("a", "b", "40E-1")]), {}),
    (gml([("a", "b", '"4"')]), {}),
    (graphml([("a", "b", "")], "<default>4</default>"), {"default_capacity": 9}),
    (graphml([("a", "b", " ")], "<default/>"), {"default_capacity": 4}),
    (graphml([("a", "b", 4)]).replace("capacity", "bw"), {"capacity_from": "bw"}),
    (graphml([("a", "b", 4000)]).replace("capacity", "Capacity_kbps"), {}),
    (node_link([(0, 1, 4e6)]), {"scale": 1e-6}),
    (sndlib([("a", "b", 4e6)], "BITSPERSEC"), {}),
    (sndlib([("a", "b", 0.004)], "GBITSPERSEC"), {}),
    (sndlib([("a", "b", 500)], "KBYTEPERSEC"), {}),
    (sndlib([("a", "b", 7)]), {"capacity": 4}),
    (REPETITA, {}),
    (BRITE, {}),
    (INET, {"default_capacity": 4}),
    (
        "7 @Bern,+CH + bb (2) &1 -> <8> {-3} =b r0\n8 @Chur (1) -> <7> =c r0\n-3 =x r1\n",
        {"capacity": 4},
    ),
    ("Bern,+CH1 Chur,+CH2 2.5\nChur,+CH2 Bern,+CH1 2.5\n", {"default_capacity": 4}),
    ("a b 2\n", {"default_capacity": 4, "capacity_from": False}),
    (
        "Node_num: 2\tEdge_num: 2\nLink_index\tSource\tDestination\tOSPF\tCapacity(kbps)\n"
        "0\t5\t6\t1\t4000\n1\t6\t5\t1\t4000\n",
        {},
    ),
    (",src_node,dst_node,cost,Link BW (MB/s)\n0,a,b,9,0.5\n", {}),
    ("edge id,one,other,capacity\n7,a,b,4\n", {}),
    ("#,from,to,bw\n0,a,b,4\n", {}),
    ("station,neighbour,capacity (gigabit/s)\na,b,0.004\n", {}),
    ("from,to,capacity_linkbps\na,b,4e6\n", {}),
    ("from,to,capacity_kb\na,b,4000\n", {}),
    ("# links from the survey\na b 4 # the core\n", {}),
    ("# toy network\na b 4\n", {}),
    ("source,sink,4\n", {}),
    ("a b {'capacity': nan}\n", {"default_capacity": 4}),
    (f"# Bern and Chur\n{REPETITA}", {}),
    ("2 1\n1 10.5 20\n2 40 60\n1 2 50\n", {"default_capacity": 4}),
    ("0,1,2\na,b,4\n", {"header": True}),
    ("7 a b 4 9\n", {"ends": [2, 3], "capacity_from": 4}),
]


@pytest.mark.parametrize(("content", "options"), FOUR, ids=itertools.count())
def test_a_format_keeps_its_own_rules(content, options):
    assert list(capacities(content, **options).values()) == pytest.approx([4, 4])


def test_graphml_may_mix_directed_and_undirected_edges():
    content = graphml([("a", "b", 1), ("b", "c", 2)]).replace(
        'target="c"', 'target="c" directed="true"'
    )
    assert capacities(content) == {"a>b": 1, "b>a": 1, "b>c": 2}


def test_an_edge_s_own_capacity_goes_before_the_default_of_another_key():
    key = '<key id="r" attr.name="LinkSpeedRaw"><default>9e6</default></key>'
    content = graphml([("a", "b", 4), ("b", "c", "")]).replace("<key", f"{key}<key")
    assert capacities(content) == {"a>b": 4, "b>a": 4, "b>c": 9, "c>b": 9}


def test_repetita_s_columns_in_another_order_are_refused():
    with pytest.raises(api.InputError, match="line 7: Repetita's order is label src dest weight"):
        read(REPETITA.replace("weight bw", "bw weight"))


def test_a_first_edge_that_may_be_a_header_is_noted():
    content = "n1,n2\na,b\nb,c\n"
    assert "if it is a header, add header = true" in read(content, capacity=1).notes[0]
    assert len(capacities(content, capacity=1, header=True)) == 4


def test_a_route_may_name_a_node_by_its_id():
    Path("net").write_text(REPETITA)
    sources = {"from": [0, "1_Chur"], "to": ["1_Chur", 0]}
    scenario = api.build("backbone", links={"file": "net"}, sources=sources)
    assert scenario.resolved["sources"]["route"] == [["0_Bern>1_Chur"], ["1_Chur>0_Bern"]]


def test_a_node_is_one_node_however_it_is_spelt():
    content = "from,to,capacity\n1.0,Gene\u0300ve,4\n\uff12,1,5\nGen\u00e8ve,2E+00,6\n"
    assert capacities(content, directed=True) == {"1>Genève": 4, "2>1": 5, "Genève>2": 6}


def test_nodes_may_be_called_like_headings():
    assert len(capacities("s a\na t\ns t\n", capacity=1)) == 6


@pytest.mark.parametrize("header", ["Id,Source,Target,Type", "Link_index,Source,Destination,OSPF"])
def test_gephi_and_cfr_rl_give_the_direction(header):
    ring = f"{header},capacity\n0,a,b,Directed,1\n1,b,c,Directed,2\n2,c,a,Directed,3\n"
    assert capacities(ring) == {"a>b": 1, "b>c": 2, "c>a": 3}


def test_the_default_capacity_names_an_attribute_that_was_passed_over():
    content = gml([("a", "b", 4)]).replace("capacity", "bandwidth")
    assert "capacity_from may name 'bandwidth'" in read(content, default_capacity=1).notes[0]


def test_a_bare_third_column_is_the_capacity_with_a_note():
    assert "taken as the capacity in Mbit/s; if those are weights" in read("a b 2\n").notes[0]


def test_the_account_says_what_was_taken_and_left_out():
    (line,) = read("id,from,to,kbps\n0,a,b,4\n1,b,c,\n2,c,c,1\n", default_capacity=1).files
    assert line == (
        "net: 3 nodes, and 4 links from 2 undirected edges; capacity from column 'kbps' in kbit/s; "
        "2 of 4 links take default_capacity; left out column 'id'; "
        "left out 1 edge from a node to itself"
    )


@pytest.mark.parametrize(
    ("content", "options", "complaint"),
    [
        (REPETITA[:-25], {}, "EDGES promises 2 rows, but has 1"),
        (REPETITA.replace("1 0 10", "1 x 10"), {}, "line 9 is not label, src"),
        (INET + "1 0 5\n", {}, "promises 3 more, not 4"),
        (",a,b\na,0,5\nb,5,0\n", {}, "looks like an adjacency matrix"),
        ("3 2\n0 1\n1 2\n", {}, "line 1: it could count the nodes and the edges"),
        ("0.0 5.0 1.0\n5.0 0.0 2.0\n1.0 2.0 0.0\n", {}, "looks like an adjacency matrix"),
        ("0,1,2\na,b,4\n", {}, "line 1: it could number the columns"),
        ("k,i,j,capacity\n0,5,6,4\n1,6,7,4\n", {}, "may not be the two nodes; add ends"),
        ("capacity,a,b\n4,5,6\n", {}, "may not be the two nodes; add ends"),
        ("<gexf/>", {}, "neither GraphML nor SNDlib's"),
        ("7 a b 4\n", {}, "capacity_from = ... and ends = "),
        (sndlib([("a", "b", 1)], "ERLANG"), {}, "'ERLANG' cannot be turned into Mbit/s"),
        (gml([("a", "b", -1)]), {}, "has the capacity -1"),
        (gml([("a", "b", 1)]), {"capacity_from": "capacty"}, "did you mean 'capacity'"),
        (gml([("a", "b", 1)]), {"capacity": 1, "scale": 2}, "links.scale: this has no effect"),
        (gml([("a", "b", 1)]), {"default_capacty": 1}, "did you mean 'default_capacity'"),
    ],
    ids=itertools.count(),
)
def test_refusals(content, options, complaint):
    with pytest.raises(api.InputError) as refusal:
        read(content, **options)
    assert complaint in str(refusal.value)


def test_a_damaged_file_is_read_or_refused_cleanly():
    chance, refused = random.Random(0), 0
    for content, options in FOUR * 15:
        cut = chance.randrange(len(content))
        try:
            read(
                content[:cut] + chance.choice("-x0 \n,") + content[cut + chance.randrange(6) :],
                **options,
            )
        except api.InputError:
            refused += 1
    assert refused > 50

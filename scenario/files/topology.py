"""Topology files as published: GraphML, GML, SNDlib, node-link JSON and lists of edges."""

import json
import re
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from ...common.errors import InputError, quote, unknown
from ...common.limits import MAX_TOPOLOGY_BYTES
from .graphs import Topology, topology_of
from .numbers import MISSING
from .request import Dialect
from .sheets import Sheet
from .sniffing import folded
from .text import Note, check_code_page, decode, parsing, read_bytes, refuse_entities

_SNDLIB_MEGABITS = {"KBITPERSEC": 1e-3, "MBITPERSEC": 1.0, "GBITPERSEC": 1e3}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_ENDS = {
    "source": "target",
    "from": "to",
    "src": "dst",
    "node1": "node2",
    "node_a": "node_b",
    "u": "v",
    "tail": "head",
}
_CAPACITIES = ("capacity", "bandwidth", "mbps", "speed")
_UNIT = re.compile(r"([kmgt]?)(?:bps|bit|b/s)", re.IGNORECASE)
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}


def read_topology(path: Path, dialect: Dialect, directed: bool | None, note: Note) -> Topology:
    raw = read_bytes(path, MAX_TOPOLOGY_BYTES)
    with parsing(path, "topology"):
        if (graph := _parse(raw, path, dialect, note)) is None:
            graph = _parse_edge_list(Sheet(raw, path, dialect, note), directed)
        elif directed is not None:
            raise InputError(f"{path}: it says itself whether it is directed; leave directed out")
        return topology_of(graph)


def topohub_file(name: str) -> Path:
    try:
        import topohub
    except ImportError:
        raise InputError('this needs the topohub package: pip install ".[topohub]"') from None
    root = Path(topohub.__file__).with_name("data")
    files = {path.relative_to(root).as_posix()[:-5]: path for path in root.rglob("*.json")}
    if name not in files:
        raise InputError(unknown("network", name, files))
    return files[name]


def _parse(raw: bytes, path: Path, dialect: Dialect, note: Note) -> Any:
    """None if it could only be a list of edges."""
    if raw.startswith(b"PK\x03\x04"):
        return None
    declared = _XML_ENCODING.match(raw)
    text, guessed = decode(raw, path, dialect.encoding or (declared and declared[1].decode()))
    if text.lstrip().startswith("<"):
        graph = _parse_xml(text, path)
    elif text.lstrip().startswith("{") or path.suffix == ".json":
        graph = _parse_node_link(json.loads(text), path)
    elif re.search(r"^[ \t]*(LINKS|DEMANDS)[ \t]*\(", text, re.MULTILINE):
        graph = _parse_sndlib_text(text, path)
    elif re.match(r"\S+ \S+ \{.*\}$", text, re.MULTILINE):  # As networkx writes them.
        return nx.parse_edgelist(text.split("\n"), create_using=nx.MultiGraph)
    elif opening := re.search(r"\bgraph\s*\[", text):
        # The Zoo has parallel edges without declaring them, and labels that repeat.
        multigraph = f"{text[: opening.end()]} multigraph 1 {text[opening.end() :]}"
        graph = nx.parse_gml(multigraph, label="id")
    else:
        return None
    if guessed:
        check_code_page(text, path, note)
    return graph


def _parse_node_link(content: dict[str, Any], path: Path) -> Any:
    edges = "edges" if "edges" in content else "links"
    if "nodes" not in content or edges not in content:
        raise InputError(f'{path}: node-link JSON needs "nodes", and "edges" or "links"')
    return nx.node_link_graph(content | {"multigraph": True}, edges=edges)


def _parse_edge_list(sheet: Sheet, directed: bool | None) -> Any:
    sheet.begin(_ENDS)
    if sheet.width < 2:
        kinds = "GraphML, GML, SNDlib, node-link JSON or a list of edges"
        raise InputError(f"{sheet.path}: not {kinds}")
    cells, graph = sheet.cells(columns := _edge_columns(sheet)), nx.MultiDiGraph()
    for row in sorted(cells.column(0).gaps() | cells.column(1).gaps())[:1]:
        raise InputError(cells.gap_cause(row, "the edge"))
    graph.add_edges_from(ends := [*zip(cells.column(0).text, cells.column(1).text, strict=True)])
    capacity = dict.fromkeys(range(len(ends)), 0.0)
    if cells.width > 2:
        rows = [at for at, cell in enumerate(cells.column(2).text) if cell.lower() not in MISSING]
        unit = _UNIT.search(sheet.header[columns[2]]) if sheet.header else None
        megabits = cells.column(2).numbers(rows) * _PREFIXES[unit[1].lower() if unit else "m"]
        capacity.update(zip(rows, megabits.ravel().tolist(), strict=True))
    both_ways = [graph.has_edge(head, tail) for tail, head in ends if tail != head]
    if directed is False and any(both_ways):
        sheet.note(f"{sheet.path}: {sum(both_ways):,} edges come in both directions, and add up")
    if directed is None:
        if any(both_ways) and not all(both_ways):
            cause = "some edges come in both directions; add directed = true or directed = false"
            raise InputError(f"{sheet.path}: {cause}")
        if directed := any(both_ways):
            sheet.note(
                f"{sheet.path}: each edge comes in both directions, so it is read as directed"
            )
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_edges_from((*ends[row], {"capacity": amount}) for row, amount in capacity.items())
    return graph


def _edge_columns(sheet: Sheet) -> list[int]:
    """Those of the tail, the head and any capacity."""
    header = [folded(name) for name in sheet.header or ()]
    tail = next((name for name, head in _ENDS.items() if {name, head} <= set(header)), None)
    ends = [header.index(tail), header.index(_ENDS[tail])] if tail else [0, 1]
    if header and not tail:
        sheet.note(f"{sheet.path}: took {quote(header[0])} and {quote(header[1])} for the ends")
    others = [at for at in range(sheet.width) if at not in ends]
    capacity = [at for at in others if not header or header[at].startswith(_CAPACITIES)]
    if len(capacity) > 1:
        raise InputError(f"{sheet.path}: {len(capacity)} columns could be the capacity")
    return ends + capacity


def _parse_xml(text: str, path: Path) -> Any:
    refuse_entities(text.encode(), path)
    root = ElementTree.fromstring(text.lstrip())
    if root.tag.endswith("graphml"):
        with warnings.catch_warnings(action="ignore"):
            text = ElementTree.tostring(root, encoding="unicode")
            return nx.parse_graphml(text, force_multigraph=True)

    def ends(element: ElementTree.Element) -> list[str]:
        nodes = [(element.findtext(f"{{*}}{end}") or "").strip() for end in ("source", "target")]
        if not all(nodes):
            raise InputError(f"{path}: {quote(element.get('id'))} lacks a source or a target")
        return nodes

    graph, unit = _sndlib_graph(root.findtext("{*}meta/{*}unit"), path)
    positions = {}
    for nodes in root.iterfind("{*}networkStructure/{*}nodes"):
        graph.graph["geographical"] = nodes.get("coordinatesType") != "pixel"
        for node in nodes.iterfind("{*}node[@id]"):
            position = [node.findtext(f"{{*}}coordinates/{{*}}{axis}") for axis in "xy"]
            positions[node.attrib["id"].strip()] = position
    for link in root.iterfind("{*}networkStructure/{*}links/{*}link"):
        installed = link.findtext("{*}preInstalledModule/{*}capacity") or 0
        graph.add_edge(*ends(link), capacity=float(installed) * unit)
    for demand in root.iterfind("{*}demands/{*}demand"):
        start, end = ends(demand)
        graph.graph["demands"][start][end] += float(demand.findtext("{*}demandValue") or "") * unit
    nx.set_node_attributes(graph, positions, "pos")
    return graph


def _parse_sndlib_text(text: str, path: Path) -> Any:
    declared = re.search(r"^[ \t]*unit\s*=\s*(\w+)", text, re.MULTILINE)
    (graph, unit), section = _sndlib_graph(declared and declared[1], path), None
    positions = {}
    for number, line in enumerate(text.split("\n"), start=1):
        match section, line.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split():
            case None, ["NODES" | "LINKS" | "DEMANDS" as section, "("]:
                pass
            case _, [")"]:
                section = None
            case "NODES", [node, *position]:
                positions[node] = position[1:3]
            case "LINKS", [_, "(", tail, head, ")", installed, *_]:
                graph.add_edge(tail, head, capacity=float(installed) * unit)
            case "DEMANDS", [_, "(", start, end, ")", _, amount, *_]:
                graph.graph["demands"][start][end] += float(amount) * unit
            case str(), [_, *_]:
                raise InputError(f"{path} line {number}: not one of SNDlib's {section}")
    if section:
        raise InputError(f"{path}: the {section} section never ends")
    nx.set_node_attributes(graph, positions, "pos")
    return graph


def _sndlib_graph(unit: str | None, path: Path) -> tuple[Any, float]:
    """An empty graph, and the Mbit/s in one of its units."""
    unit = (unit or "MBITPERSEC").strip().upper()
    if unit not in _SNDLIB_MEGABITS:
        raise InputError(f"{path}: the unit {quote(unit)} cannot be turned into Mbit/s")
    return nx.MultiGraph(demands=defaultdict(Counter)), _SNDLIB_MEGABITS[unit]

"""The formats of general graphs: GraphML, GML, node-link JSON and networkx's list of edges."""

import ast
import itertools
import re
from collections import ChainMap
from typing import Any
from xml.etree.ElementTree import Element

from ...common.errors import InputError, quote
from .listing import Listing, from_attributes, nested_demands
from .request import CapacityFrom
from .text import LEADING_COMMENTS

GML_GRAPH = re.compile(r"\bgraph\s*\[")
EDGE_WITH_DICTIONARY = re.compile(
    LEADING_COMMENTS + r"[^\s,;]+[ \t,;]+[^\s,;]+[ \t,;]+\{.*\}\s*$", re.M
)

_GML_TOKEN = re.compile(
    r'"[^"]*"|#.*|(?<![\w.])(?:(?P<whole>\d+)(?P<exponent>[eE][-+]?\d+)\b'
    r"|(?P<opening>graph|edge)\s*\[|directed\s+(?P<directed>\d+))"
)


def parse_graphml(root: Element, capacity_from: CapacityFrom) -> Listing:
    """An empty attribute is a missing one, and a missing one takes its key's default."""
    keys = root.findall("{*}key")
    names = {key.get("id"): key.get("attr.name") or key.get("id") or "" for key in keys}
    defaults = {
        kind: {
            names[key.get("id")]: default
            for key in keys
            if key.get("for", "all") in (kind, "all")
            and (default := key.findtext("{*}default", "").strip())
        }
        for kind in ("node", "edge")
    }

    def attributes(element: Element, kind: str) -> ChainMap[str, str]:
        given = ChainMap({}, defaults[kind])
        for data in element.iterfind("{*}data"):
            if data.get("key") not in names:
                raise InputError(f"no <key> declares {quote(data.get('key'))}")
            if text := (data.text or "").strip():
                given[names[data.get("key")]] = text
            elif drawn_label := data.findtext(".//{*}NodeLabel", "").strip():  # As yEd has it.
                given["label"] = drawn_label
        return given

    if (graph := root.find("{*}graph")) is None or graph.find(".//{*}hyperedge") is not None:
        raise InputError("expected a <graph> without hyperedges")
    nodes: dict[Any, Any] = {
        n.attrib["id"]: attributes(n, "node") for n in graph.iterfind(".//{*}node")
    }
    usually = str(graph.get("edgedefault") == "directed").lower()
    one_way = {e: e.get("directed", usually) in ("true", "1") for e in graph.iterfind(".//{*}edge")}
    directed, edges = any(one_way.values()), []
    for edge, is_one_way in one_way.items():
        tail, head, given = edge.attrib["source"], edge.attrib["target"], attributes(edge, "edge")
        edges += [(tail, head, given)] + [(head, tail, given)] * (directed and not is_one_way)
    return from_attributes(nodes, edges, directed, capacity_from)


def parse_gml(text: str, capacity_from: CapacityFrom) -> Listing:
    """Unaided, networkx reads 1e6 as 1, refuses parallel edges and forgets the edges' order."""
    import networkx as nx  # It is slow to import.

    places, declared = itertools.count(), []

    def mended(token: re.Match[str]) -> str:
        if token["whole"]:
            return f"{token['whole']}.0{token['exponent']}"
        if token["directed"]:
            declared.append(bool(int(token["directed"])))
            return ""
        if token["opening"] == "edge":
            return f"{token[0]} listedAt {next(places)} "
        return f"{token[0]} multigraph 1 directed 1 " if token["opening"] else token[0]

    graph = nx.parse_gml(_GML_TOKEN.sub(mended, text), label="id")
    edges = sorted(graph.edges(data=True), key=lambda edge: edge[2].pop("listedAt"))
    return from_attributes(dict(graph.nodes), edges, any(declared[:1]), capacity_from)


def parse_node_link(content: dict[str, Any], capacity_from: CapacityFrom) -> Listing:
    key = "edges" if "edges" in content else "links"
    if "nodes" not in content or key not in content:
        raise InputError('node-link JSON needs "nodes", and "edges" or "links"')
    nodes = {_hashable(node.get("id", at)): node for at, node in enumerate(content["nodes"])}
    edges = [(_hashable(edge["source"]), _hashable(edge["target"]), edge) for edge in content[key]]
    if all(type(end) is int and end not in nodes for edge in edges for end in edge[:2]) and nodes:
        ids = list(nodes)  # D3 and early networkx refer to a node by its place in the list.
        edges = [(ids[tail], ids[head], given) for tail, head, given in edges]
    listing = from_attributes(nodes, edges, bool(content.get("directed")), capacity_from)
    listing.demands = nested_demands(dict(content.get("graph", {})).get("demands", {}))
    return listing


def parse_networkx_edges(text: str, capacity_from: CapacityFrom) -> Listing:
    edges = []
    for number, line in enumerate(text.split("\n"), start=1):
        ends, brace, rest = line.strip().partition("{")
        if not ends or ends.startswith("#"):
            continue
        written = re.sub(r"\b(?:np|numpy)\.\w+\(", "(", brace + rest)  # As numpy 2 shows numbers.
        written = re.sub(r"(?<=[ (])nan\b", "None", written)
        try:
            tail, head = re.split(r"[ \t,;]+", ends.rstrip(" \t,;"))
            edges.append((tail, head, dict(ast.literal_eval(written or "{}"))))
        except (ValueError, SyntaxError, TypeError):
            raise InputError(f"line {number} is not two nodes and their attributes") from None
    listing = from_attributes({}, edges, False, capacity_from)
    listing.directed = None
    return listing


def _hashable(node: Any) -> Any:
    """JSON has lists for networkx's tuples."""
    if isinstance(node, float) and node.is_integer():
        return int(node)
    return tuple(map(_hashable, node)) if isinstance(node, list) else node

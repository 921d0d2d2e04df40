"""Topology files as published: Topology Zoo GraphML and GML, and SNDlib text and XML."""

import math
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from .errors import InputError, quote
from .files import decode, read_bytes
from .limits import MAX_TOPOLOGY_BYTES

_SNDLIB_MEGABITS = {"KBITPERSEC": 1e-3, "MBITPERSEC": 1.0, "GBITPERSEC": 1e3}


@dataclass(frozen=True)
class Edge:
    """One direction of one edge of the file. A repeated node label has become `label#id`."""

    tail: str
    head: str
    megabits: float | None


def read_edges(path: Path) -> list[Edge]:
    raw = read_bytes(path, MAX_TOPOLOGY_BYTES)
    try:
        graph = _parse(raw, path)
        labels = _distinct_labels(graph)
        edges = []
        for tail, head, attributes in graph.edges(data=True):
            if tail != head:
                ends = [(tail, head)] if graph.is_directed() else [(tail, head), (head, tail)]
                edges += [Edge(labels[a], labels[b], _megabits(attributes)) for a, b in ends]
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except Exception as error:  # The parsers answer a damaged file with errors of every type.
        raise InputError(f"{path}: not a readable topology: {quote(str(error))}") from None
    if not edges:
        raise InputError(f"{path}: the topology has no links")
    return edges


def _parse(raw: bytes, path: Path) -> Any:
    if b"<" in raw[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1]:
        return _parse_xml(raw, path)
    text = decode(raw, path)
    if re.search(r"^\s*LINKS\s*\(", text, re.MULTILINE):
        return _parse_sndlib_text(text, path)
    opening = re.search(r"\bgraph\s*\[", text)
    if not opening:
        raise InputError(f"{path}: not GraphML, GML or SNDlib")
    # The Zoo has parallel edges without declaring them, and labels that repeat.
    declared = f"{text[: opening.end()]} multigraph 1 {text[opening.end() :]}"
    return nx.parse_gml(declared, label="id")


def _parse_xml(raw: bytes, path: Path) -> Any:
    if b"<!ENTITY" in raw.replace(b"\0", b""):
        raise InputError(f"{path}: XML entity declarations are not accepted")
    # An editor that saves as UTF-16 leaves the declared encoding as it was.
    root = ElementTree.fromstring(decode(raw, path).lstrip() if b"\0" in raw else raw.lstrip())
    if root.tag.endswith("graphml"):
        with warnings.catch_warnings(action="ignore"):
            text = ElementTree.tostring(root, encoding="unicode")
            return nx.parse_graphml(text, force_multigraph=True)
    graph = nx.MultiGraph()
    unit = _sndlib_unit(root.findtext("{*}meta/{*}unit"), path)
    for link in root.iterfind("{*}networkStructure/{*}links/{*}link"):
        ends = [(link.findtext(f"{{*}}{end}") or "").strip() for end in ("source", "target")]
        if not all(ends):
            raise InputError(f"{path}: link {quote(link.get('id'))} lacks a source or a target")
        installed = link.findtext("{*}preInstalledModule/{*}capacity") or 0
        graph.add_edge(*ends, capacity=float(installed) * unit)
    return graph


def _parse_sndlib_text(text: str, path: Path) -> Any:
    graph = nx.MultiGraph()
    declared = re.search(r"^\s*unit\s*=\s*(\w+)", text, re.MULTILINE)
    unit = _sndlib_unit(declared and declared[1], path)
    in_links = False
    for number, line in enumerate(text.split("\n"), start=1):
        match line.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split():
            case ["LINKS", "("]:
                in_links = True
            case [")"] if in_links:
                return graph
            case [_, "(", tail, head, ")", installed, *_] if in_links:
                graph.add_edge(tail, head, capacity=float(installed) * unit)
            case [_, *_] if in_links:
                raise InputError(f"{path} line {number}: not an SNDlib link")
    raise InputError(f"{path}: the LINKS section never ends")


def _sndlib_unit(name: str | None, path: Path) -> float:
    name = (name or "MBITPERSEC").strip().upper()
    if name not in _SNDLIB_MEGABITS:
        raise InputError(f"{path}: the unit {quote(name)} cannot be turned into Mbit/s")
    return _SNDLIB_MEGABITS[name]


def _distinct_labels(graph: Any) -> dict[Any, str]:
    labels = {node: str(given.get("label", node)).strip() for node, given in graph.nodes(data=True)}
    uses = Counter(labels.values())
    return {node: f"{name}#{node}" if uses[name] > 1 else name for node, name in labels.items()}


def _megabits(attributes: dict[str, Any]) -> float | None:
    if "LinkSpeedRaw" in attributes:
        megabits = float(attributes["LinkSpeedRaw"]) / 1e6
    else:
        megabits = float(attributes.get("capacity", 0))
    if not 0 <= megabits < math.inf:
        raise ValueError(f"a link has the capacity {megabits}")
    return megabits or None

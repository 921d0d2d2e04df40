"""The text formats of Repetita, BRITE, Inet and Rocketfuel's maps."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...common.errors import InputError
from .listing import Edge, Listing
from .text import LEADING_COMMENTS

Line = tuple[int, list[str]]

_REPETITA = re.compile(rf"{LEADING_COMMENTS}(NODES|EDGES|DEMANDS)[ \t]+(\d+)[ \t]*$", re.MULTILINE)
_REPETITA_HEADINGS = [
    ["label", "x", "y"],
    ["label", "src", "dest", "weight", "bw", "delay"],
    ["label", "src", "dest", "bw"],
]
_BRITE = re.compile(r"[ \t]*(Nodes|Edges):[ \t]*\([ \t]*(\d+)[ \t]*\)")
_POSITION = r"(?:[ \t]+[\d.]+){2}[ \t]*\n\s*"
_INET = re.compile(
    rf"{LEADING_COMMENTS}\d+[ \t]+\d+[ \t]*\n\s*(0{_POSITION}1|1{_POSITION}2){_POSITION}"
)
_ROCKETFUEL = re.compile(rf"{LEADING_COMMENTS}\d+ @\S+ .*->")


def parse_research_format(text: str) -> Listing | None:
    """None if it is none of them."""
    if _REPETITA.match(text):
        return _parse_repetita(text)
    if re.match(r"\s*Topology:\s*\(", text):
        return _parse_brite(text)
    if _INET.match(text):
        return _parse_inet(text)
    return _parse_rocketfuel(text) if _ROCKETFUEL.match(text) else None


def _parse_repetita(text: str) -> Listing:
    """Edges and demands name a node by its place in the list, and are in kbit/s."""
    lines = _lines(text)
    for number, fields in (line for line in lines if "label" in line[1]):
        for headings in _REPETITA_HEADINGS:
            if fields != headings and sorted(fields) == sorted(headings):
                raise InputError(f"line {number}: Repetita's order is {' '.join(headings)}")
    sections, listing = _sections(lines, _REPETITA), Listing({}, [], True, "'bw' in kbit/s")
    with _each(sections.get("NODES", []), "a label, x and y") as rows:
        for node, (*label, x, y) in enumerate(rows):
            unknown = float(x) == float(y) == 0
            listing.nodes[node] = {"label": " ".join(label), "pos": None if unknown else (x, y)}
    with _each(sections.get("EDGES", []), "label, src, dest, weight, bw and delay") as rows:
        for _, tail, head, _, kilobits, *_ in rows:
            listing.edges.append(Edge(int(tail), int(head), float(kilobits) / 1e3))
    with _each(sections.get("DEMANDS", []), "label, src, dest and bw") as rows:
        for _, start, end, kilobits in rows:
            listing.demands.append((int(start), int(end), float(kilobits) / 1e3))
    return listing


def _parse_brite(text: str) -> Listing:
    sections = _sections(_lines(text), _BRITE)
    listing = Listing({}, [], False, "the bandwidth in Mbit/s", geographical=False)
    with _each(sections.get("Nodes", []), "an id, x and y") as rows:
        for node, x, y, *_ in rows:
            listing.nodes[int(node)] = {"pos": (x, y)}
    with _each(sections.get("Edges", []), "id, from, to, length, delay and bandwidth") as rows:
        for _, tail, head, length, _, megabits, *rest in rows:
            listing.edges.append(Edge(int(tail), int(head), float(megabits), float(length)))
            listing.directed = listing.directed or rest[-1:] == ["D"]
    return listing


def _parse_inet(text: str) -> Listing:
    """The third number of an edge is a distance in the plane, and no capacity."""
    (_, counts), *lines = _lines(text)
    nodes, edges = map(int, counts)
    if len(lines) != nodes + edges:
        raise InputError(f"Inet's first line promises {nodes + edges:,} more, not {len(lines):,}")
    listing = Listing({}, [], False, geographical=False)
    with _each(lines[:nodes], "an id, x and y") as rows:
        listing.nodes = {int(node): {"pos": (x, y)} for node, x, y in rows}
    with _each(lines[nodes:], "two ids and a weight") as rows:
        listing.edges = [Edge(int(tail), int(head)) for tail, head, _ in rows]
    return listing


def _parse_rocketfuel(text: str) -> Listing:
    """Each router lists its neighbours as <id>. Those of other networks are negative."""
    routers = {fields[0]: fields for _, fields in _lines(text) if fields[0].isdecimal()}
    pairs = (
        sorted([router, field[1:-1]])
        for router, fields in routers.items()
        for field in fields
        if re.fullmatch(r"<\d+>", field)
    )
    edges = [Edge(tail, head) for tail, head in dict.fromkeys(map(tuple, pairs))]
    return Listing({router: {} for router in routers}, edges, False)


def _lines(text: str) -> list[Line]:
    lines = ((number, line.split()) for number, line in enumerate(text.split("\n"), start=1))
    return [(number, fields) for number, fields in lines if fields and fields[0][0] != "#"]


def _sections(lines: list[Line], opening: re.Pattern[str]) -> dict[str, list[Line]]:
    """Each opens with its name and its number of rows, and may go on with a line of headings."""
    sections: dict[str, list[Line]] = {}
    promised, rows = {}, []
    for number, fields in lines:
        if opened := opening.match(" ".join(fields)):
            promised[opened[1]], rows = int(opened[2]), sections.setdefault(opened[1], [])
        elif rows or any(map(str.isdigit, fields[-1] + fields[0])):
            rows.append((number, fields))
    for name, rows in sections.items():
        if len(rows) != promised[name]:
            raise InputError(f"{name} promises {promised[name]:,} rows, but has {len(rows):,}")
    return sections


@contextmanager
def _each(lines: list[Line], expected: str) -> Iterator[Iterator[Any]]:
    """Their fields. A row that cannot be unpacked is refused by its line."""
    reached = 0

    def rows() -> Iterator[list[str]]:
        nonlocal reached
        for reached, fields in lines:  # noqa: B007
            yield fields

    try:
        yield rows()
    except ValueError:
        raise InputError(f"line {reached} is not {expected}") from None

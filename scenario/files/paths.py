"""Files of paths between pairs of nodes, as traffic engineering's benchmarks publish them."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from ...common.errors import InputError, quote
from ...common.text import count
from .arrays import refuse_pickle
from .node_names import NodeNames
from .reading import Reading
from .text import decode, parsing, read_bytes
from .traffic import Pair

_BETWEEN_NODES = [re.compile(mark) for mark in (r"\s*-?>\s*", r"\s*[,;\t]\s*", r"\s+", r"\s*-\s*")]


def read_path_file(
    reading: Reading, nodes: NodeNames, links: Mapping[Pair, str]
) -> dict[Pair, list[list[str]]]:
    """For each pair, its routes as the names of their links, in the order of the file."""
    refuse_pickle(raw := read_bytes(reading.path), reading)
    text = decode(raw, reading.path).content
    routes: dict[Pair, list[list[str]]] = {}
    paths = 0
    for line, pair, path in (
        _from_json(text, reading) if _is_json(text) else _from_lines(text, nodes)
    ):
        try:
            ends, route = _route([*map(nodes.label, path)], links)
            if pair and ends != tuple(map(nodes.label, pair)):
                raise InputError(
                    f"the path {quote(path)} does not lead from {pair[0]} to {pair[1]}"
                )
        except InputError as error:
            raise reading.error(error, line) from None
        paths += 1
        if route not in routes.setdefault(ends, []):
            routes[ends].append(route)
    if not routes:
        raise reading.error("it has no paths")
    distinct = sum(map(len, routes.values()))
    reading.took(f"{count(distinct, 'path')} of {count(len(routes), 'pair')}")
    if distinct < paths:
        reading.left_out(f"left out {count(paths - distinct, 'repeated path')}")
    return routes


def _route(path: list[str], links: Mapping[Pair, str]) -> tuple[Pair, list[str]]:
    if len(path) < 2:
        raise InputError(f"the path {quote(path)} crosses no link")
    for tail, head in (hop for hop in pairwise(path) if hop not in links):
        raise InputError(f"no link leads from {quote(tail)} to {quote(head)}")
    return (path[0], path[-1]), [links[hop] for hop in pairwise(path)]


def _from_lines(text: str, nodes: NodeNames) -> Iterator[tuple[int, list[str], list[str]]]:
    """A path a line, or a pair and its paths, as in `0 1:0-2-1,0-4-1`."""
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if not line.strip(",; ") or line.startswith("#"):
            continue
        pair, colon, paths = line.partition(":")
        if not colon or _is_path(line, nodes):
            yield number, [], _split(line, nodes)
            continue
        if len(ends := _split(pair, nodes)) != 2:
            ends = [pair, ""]
        between_paths = "[;|]" if re.search("[;|]", paths) or _is_path(paths, nodes) else ","
        for path in filter(str.strip, re.split(between_paths, paths)):
            yield number, ends, _split(path, nodes)


def _is_path(text: str, nodes: NodeNames) -> bool:
    return all(map(nodes.find, _split(text, nodes)))


def _split(path: str, nodes: NodeNames) -> list[str]:
    """At the mark that leaves the most names of nodes, since a name may hold any of them."""
    ways = [[n for n in mark.split(path.strip(" \t[]()")) if n] for mark in _BETWEEN_NODES]
    known = [sum(nodes.find(name) is not None for name in names) for names in ways]
    return max(zip(known, ways, strict=True), key=lambda way: (way[0], -len(way[1])))[1]


def _is_json(text: str) -> bool:
    return bool(re.match(r"\s*(\{|\[\s*\[)", text))


def _from_json(text: str, reading: Reading) -> list[tuple[None, list[str], list[Any]]]:
    """Lists of nodes, however lists and objects group them."""

    def paths(part: Any) -> Iterator[list[Any]]:
        items = list(part.values()) if isinstance(part, dict) else list(part)
        if isinstance(part, list) and not any(isinstance(item, list | dict) for item in items):
            yield from [items] * bool(items)
        else:
            yield from (
                path for item in items if isinstance(item, list | dict) for path in paths(item)
            )

    with parsing(reading.path, "JSON file"):
        return [(None, [], path) for path in paths(json.loads(text))]

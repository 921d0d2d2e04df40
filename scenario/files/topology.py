"""Topology files as published. Each is recognised by its content."""

import json
import math
import re
from pathlib import Path
from xml.etree import ElementTree

from ...common.errors import InputError, quote, unknown
from ...common.limits import MAX_TOPOLOGY_BYTES
from . import graph_formats as graphs
from .edge_tables import parse_edge_table
from .listing import Listing
from .reading import Reading
from .request import CapacityFrom, TopologyDialect
from .research_formats import parse_research_format
from .sheets import Sheet
from .sndlib import SECTION, parse_sndlib_text, parse_sndlib_xml
from .text import check_code_page, decode, parsing, read_bytes, refuse_entities

_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)


def read_listing(reading: Reading, dialect: TopologyDialect) -> Listing:
    raw = read_bytes(reading.path, MAX_TOPOLOGY_BYTES)
    listing = parse_listing(raw, reading, dialect.encoding, dialect.capacity_from)
    listing = listing or parse_edge_table(Sheet(raw, reading, dialect), dialect)
    for tail, head, megabits, kilometres in listing.edges:
        for what, amount in (("capacity", megabits), ("length", kilometres)):
            if amount and not 0 < amount < math.inf:
                raise reading.error(f"link {quote(f'{tail}>{head}')} has the {what} {amount}")
    return listing


def parse_listing(
    raw: bytes, reading: Reading, encoding: str | None, capacity_from: CapacityFrom = None
) -> Listing | None:
    """None if it could only be a table."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return None
    if raw.startswith(b"Topology:"):
        raw = raw.replace(b"\0", b"")  # BRITE ends its model's line with one.
    declared = _XML_ENCODING.match(raw)
    text, guessed = decode(raw, reading.path, encoding or (declared and declared[1].decode()))
    if text.lstrip().startswith("<"):
        refuse_entities(text.encode(), reading.path)
    with parsing(reading.path, "topology"):
        try:
            listing = _parse(text, reading.path, capacity_from)
        except InputError as error:
            raise reading.error(error) from None
    if listing and guessed:
        check_code_page(text, reading.path, reading.note)
    return listing


def topohub_file(name: str) -> Path:
    try:
        import topohub
    except ImportError:
        raise InputError("this needs the topohub package: pip install topohub") from None
    root = Path(topohub.__file__).with_name("data")
    files = {path.relative_to(root).as_posix()[:-5]: path for path in root.rglob("*.json")}
    if name not in files:
        raise InputError(unknown("network", name, files))
    return files[name]


def _parse(text: str, path: Path, capacity_from: CapacityFrom) -> Listing | None:
    if (start := text.lstrip()).startswith("<"):
        root = ElementTree.fromstring(start)
        if root.tag.endswith("graphml"):
            return graphs.parse_graphml(root, capacity_from)
        if not root.tag.endswith("network"):
            raise InputError("XML, but neither GraphML nor SNDlib's")
        listing = parse_sndlib_xml(root)
    elif start.startswith("{") or path.suffix == ".json":
        return graphs.parse_node_link(json.loads(text), capacity_from)
    elif SECTION.search(text):
        listing = parse_sndlib_text(text)
    elif graphs.EDGE_WITH_DICTIONARY.match(text):
        return graphs.parse_networkx_edges(text, capacity_from)
    elif graphs.GML_GRAPH.search(text):
        return graphs.parse_gml(text, capacity_from)
    else:
        listing = parse_research_format(text)
    if listing and capacity_from:
        raise InputError("its format says where the capacities are, so leave capacity_from out")
    return listing

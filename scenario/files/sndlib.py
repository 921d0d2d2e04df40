"""SNDlib's networks and demands, in its native text and in XML."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from ...common.errors import InputError, quote
from .headings import RateUnit, rate_unit
from .listing import Edge, Listing

SECTION = re.compile(r"^[ \t]*(LINKS|DEMANDS)[ \t]*\(", re.MULTILINE)

_UNIT = re.compile(r"[KMGT]?((BIT|BYTE)S?(_?PER_?S(EC(OND)?)?|/S)|BPS)")


def parse_sndlib_xml(root: Element) -> Listing:
    def ends(element: Element) -> tuple[str, str]:
        tail, head = (element.findtext(f"{{*}}{end}", "").strip() for end in ("source", "target"))
        if not (tail and head):
            raise InputError(f"{quote(element.get('id'))} lacks a source or a target")
        return tail, head

    positions = {
        node.attrib["id"].strip(): [node.findtext(f"{{*}}coordinates/{{*}}{axis}") for axis in "xy"]
        for node in root.iterfind("{*}networkStructure/{*}nodes/{*}node[@id]")
    }
    links = [
        (*ends(link), float(link.findtext("{*}preInstalledModule/{*}capacity") or 0))
        for link in root.iterfind("{*}networkStructure/{*}links/{*}link")
    ]
    demands = [
        (*ends(demand), float(demand.findtext("{*}demandValue", "")))
        for demand in root.iterfind("{*}demands/{*}demand")
    ]
    listing = _listing(positions, links, demands, root.findtext("{*}meta/{*}unit"))
    listing.geographical = root.find(".//{*}nodes[@coordinatesType='pixel']") is None
    return listing


def parse_sndlib_text(text: str) -> Listing:
    positions, links, demands, section = {}, [], [], None
    for number, line in enumerate(text.split("\n"), start=1):
        match section, line.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split():
            case None, ["NODES" | "LINKS" | "DEMANDS" as section, "("]:
                pass
            case _, [")"]:
                section = None
            case "NODES", [node, *position]:
                positions[node] = position[1:3]
            case "LINKS", [_, "(", tail, head, ")", installed, *_]:
                links.append((tail, head, float(installed)))
            case "DEMANDS", [_, "(", start, end, ")", _, amount, *_]:
                demands.append((start, end, float(amount)))
            case str(), [_, *_]:
                raise InputError(f"line {number} is not one of SNDlib's {section}")
    if section:
        raise InputError(f"the {section} section never ends")
    declared = re.search(r"^[ \t]*unit[ \t]*=[ \t]*(\S+)", text, re.MULTILINE)
    return _listing(positions, links, demands, declared and declared[1])


def _listing(
    positions: dict[str, Any],
    links: list[tuple[str, str, float]],
    demands: list[tuple[str, str, float]],
    declared: str | None,
) -> Listing:
    unit = _unit((declared or "").strip().upper() or "MBITPERSEC")
    nodes = [*(end for link in links for end in link[:2]), *positions]
    return Listing(
        {node: {"pos": positions.get(node)} for node in nodes},
        [Edge(tail, head, installed * unit.megabits) for tail, head, installed in links],
        directed=False,
        capacities=f"the installed modules {unit}",
        demands=[(start, end, amount * unit.megabits) for start, end, amount in demands],
        order=list(positions),
    )


def _unit(name: str) -> RateUnit:
    if not _UNIT.fullmatch(name):
        raise InputError(f"the unit {quote(name)} cannot be turned into Mbit/s")
    return rate_unit(name.lower())

"""A table with a row for each edge."""

import re

from ...common.errors import enumerate_some
from .axes import floats
from .cells import Cells, refuse_gaps
from .headings import folded, is_capacity, is_length, rate_unit
from .listing import Edge, Listing
from .node_names import usual_spelling
from .numbers import is_numeral
from .pair_tables import begin_at_ends, columns_of_ends
from .request import TopologyDialect
from .sheets import Sheet

_ROCKETFUEL_ROUTER = re.compile(r"\S+,\+\S*[^\d\s]\d*")
"""Such as San+Jose,+CA4062."""


def parse_edge_table(sheet: Sheet, dialect: TopologyDialect) -> Listing:
    begin_at_ends(sheet)
    if sheet.width < 2:
        kinds = "GraphML, GML, SNDlib, node-link JSON, Repetita, BRITE, Inet or a list of edges"
        raise sheet.reading.error(f"not {kinds}")
    if not dialect.ends:
        _refuse_other_layouts(sheet)
    ends = columns_of_ends(sheet, dialect.ends)
    others = [at for at in range(sheet.width) if at not in ends]
    capacity = _capacity_column(sheet, others, dialect)
    lengths = [at for at in others if sheet.header and is_length(sheet.header[at])][:1]
    cells = sheet.cells([*ends, *capacity, *lengths])
    tails, heads = cells.column(0), cells.column(1)
    refuse_gaps(cells.cut(columns=[0, 1]), "the edge")
    if len(cells) and not (dialect.ends or sheet.header) and dialect.header is None:
        _doubt_first_edge(cells)
    if capacity and not sheet.header and dialect.capacity_from is None:
        capacity = _unless_weights(sheet, tails.text, capacity)
    if unused := [sheet.title(at) for at in others if at not in capacity + lengths]:
        sheet.reading.left_out(f"left out {enumerate_some(unused)}")
    unit = rate_unit(sheet.header[capacity[0]] if capacity and sheet.header else "")
    blank = [None] * len(cells)
    megabits = _numbers(cells.column(2), unit.megabits) if capacity else blank
    kilometres = _numbers(cells.column(cells.width - 1), 1) if lengths else blank
    starts, finishes = (map(usual_spelling, column.text) for column in (tails, heads))
    edges = list(map(Edge, starts, finishes, megabits, kilometres))
    origin = f"{sheet.title(capacity[0])} {unit}" if capacity else ""
    return Listing({}, edges, _says_directed(sheet) or None, origin)


def _says_directed(sheet: Sheet) -> bool:
    """As Gephi's column of types does, and CFR-RL's format."""
    if [*map(folded, sheet.header or ())][:4] == ["link_index", "source", "destination", "ospf"]:
        return True
    types = [at for at, heading in enumerate(sheet.header or ()) if folded(heading) == "type"]
    return bool(types) and {*map(folded, sheet.cells(types[:1]).text)} == {"directed"}


def _refuse_other_layouts(sheet: Sheet) -> None:
    header, rows = sheet.header, sheet.first_rows
    named_square = header and len(rows) > 1 and header[1:] == [row[0] for row in rows]
    diagonal = floats([row[at] for at, row in enumerate(rows) if len(row) == len(rows)])
    if named_square or (not header and len(diagonal) == len(rows) > 2 and not diagonal.any()):
        cause = "it looks like an adjacency matrix, which is not read; list its edges"
        raise sheet.reading.error(f"{cause} or, if these are edges, add ends = [1, 2]")


def _doubt_first_edge(cells: Cells) -> None:
    """Refuse or note one that may be a header."""
    first, *others = zip(cells.column(0).text, cells.column(1).text, strict=True)
    nodes = {node for ends in others for node in ends}
    if cells.sheet.width == 2 and first == (str(len(nodes)), str(len(others))):
        cause = "it could count the nodes and the edges"
    elif cells.text[:3] == ["0", "1", "2"] and others and (first in others or not nodes & {*first}):
        cause = "it could number the columns"
    else:
        if cells.sheet.width == 2 and len(others) > 1 and nodes.isdisjoint(first):
            doubt = "its two nodes have no other edge; if it is a header, add header = true"
            cells.sheet.reading.remark(f"line {cells.lines[0]}: {doubt}")
        return
    raise cells.sheet.reading.error(f"{cause}; add header = true or header = false", cells.lines[0])


def _capacity_column(sheet: Sheet, others: list[int], dialect: TopologyDialect) -> list[int]:
    """One, or none."""
    if (chosen := dialect.capacity_from) is not None:
        return [sheet.index(chosen)] if chosen else []
    header = None if all(map(is_numeral, sheet.header or ())) else sheet.header
    if header is None:
        found = others
    else:
        found = [at for at in others if folded(header[at]).startswith(("capacity", "bandwidth"))]
        found = found or [at for at in others if is_capacity(header[at])]
    if len(found) > 1 or (not header and sheet.width > 3 and not dialect.ends):
        remedy = "capacity_from = ..." + (
            "" if header else " and ends = [..., ...], counted from 1"
        )
        raise sheet.reading.error(f"{len(found)} columns could be the capacity; add {remedy}")
    return found


def _unless_weights(sheet: Sheet, nodes: list[str], capacity: list[int]) -> list[int]:
    """Without a header, a third column may as well hold routing weights."""
    if 2 * sum(bool(_ROCKETFUEL_ROUTER.fullmatch(node)) for node in nodes) > len(nodes):
        sheet.reading.remark(
            "its third column is taken for Rocketfuel's weights or latencies, and no capacity; "
            "capacity_from = 3 makes it one"
        )
        return []
    if sheet.width == 3:
        sheet.reading.remark(
            "it has no header, so its third column is taken as the capacity in Mbit/s; "
            "if those are weights, capacity_from = false ignores them"
        )
    return capacity


def _numbers(column: Cells, factor: float) -> list[float | None]:
    rows = sorted(set(range(len(column))) - column.gaps())
    given = dict(zip(rows, (column.numbers(rows).ravel() * factor).tolist(), strict=True))
    return [*map(given.get, range(len(column)))]

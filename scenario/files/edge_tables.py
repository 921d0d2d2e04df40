"""A table with a row for each edge."""

import re
from collections.abc import Sequence

from ...common.errors import InputError, enumerate_some
from .headings import end_columns, folded, is_identifier, is_length, rate_unit, words
from .listing import Edge, Listing
from .node_names import usual_spelling
from .numbers import is_numeral
from .request import TopologyDialect
from .sheets import Cells, Sheet

_CAPACITIES = {"capacity", "cap", "bandwidth", "bw", "speed", "kbps", "mbps", "gbps"}
_ROCKETFUEL_ROUTER = re.compile(r"\S+,\+\S*[^\d\s]\d*")
"""Such as San+Jose,+CA4062."""


def begin_at_ends(sheet: Sheet) -> None:
    """At a header that names both ends of a pair, or one of them, or else at the values."""
    if not sheet.begin_where(lambda row: bool(end_columns(row)) and not any(map(is_numeral, row))):
        sheet.begin(["source", "from", "src"])


def parse_edge_table(sheet: Sheet, dialect: TopologyDialect) -> Listing:
    begin_at_ends(sheet)
    if sheet.width < 2:
        kinds = "GraphML, GML, SNDlib, node-link JSON, Repetita, BRITE, Inet or a list of edges"
        raise sheet.reading.error(f"not {kinds}")
    ends = columns_of_ends(sheet, dialect.ends)
    others = [at for at in range(sheet.width) if at not in ends]
    capacity = _capacity_column(sheet, others, dialect)
    lengths = [at for at in others if sheet.header and is_length(sheet.header[at])][:1]
    cells = sheet.cells([*ends, *capacity, *lengths])
    tails, heads = cells.column(0), cells.column(1)
    for row in sorted(tails.gaps() | heads.gaps())[:1]:
        raise InputError(cells.gap_cause(row, "the edge"))
    if not dialect.ends:
        _refuse_other_layouts(cells)
    if capacity and not sheet.header and dialect.capacity_from is None:
        capacity = _unless_weights(sheet, tails.text, capacity)
    if unused := [sheet.title(at) for at in others if at not in capacity + lengths]:
        sheet.reading.left_out(f"left out {enumerate_some(unused)}")
    unit = rate_unit(sheet.header[capacity[0]] if capacity and sheet.header else "")
    blank = [None] * len(cells)
    megabits = _numbers(cells.column(2), unit.megabits) if capacity else blank
    kilometres = _numbers(cells.column(cells.width - 1), 1) if lengths else blank
    edges = list(
        map(
            Edge,
            map(usual_spelling, tails.text),
            map(usual_spelling, heads.text),
            megabits,
            kilometres,
        )
    )
    return Listing({}, edges, None, f"{sheet.title(capacity[0])} {unit}" if capacity else "")


def columns_of_ends(sheet: Sheet, chosen: Sequence[str | int] | None) -> list[int]:
    """Unless the scenario or the header names them, the first two that are no index."""
    if chosen:
        return [*map(sheet.index, chosen)]
    if not sheet.header:
        return [0, 1]
    if named := end_columns(sheet.header):
        return named
    first = 0
    while first < sheet.width - 2 and _is_index(sheet.header[first]):
        first += 1
    taken = f"{sheet.title(first)} and {sheet.title(first + 1)}"
    sheet.reading.remark(f"took {taken} for the ends; ends = [..., ...] chooses")
    return [first, first + 1]


def _refuse_other_layouts(cells: Cells) -> None:
    sheet, diagonal = cells.sheet, cells.text[:: cells.width + 1]
    header, square = sheet.header, sheet.width == len(cells) + 1 > 2
    named_square = header and square and header[1:] == sheet.cells([0]).text
    if named_square or (not header and len(cells) == cells.width == 3 and set(diagonal) == {"0"}):
        cause = "it looks like an adjacency matrix, which is not read; list its edges"
        raise sheet.reading.error(f"{cause} or, if these are edges, add ends = [1, 2]")
    counts = [str(len(set(cells.text[2:]))), str(len(cells) - 1)]
    if (
        not header
        and sheet.dialect.header is None
        and sheet.width == 2
        and cells.text[:2] == counts
    ):
        cause = "it could count the nodes and the edges; add header = true or header = false"
        raise sheet.reading.error(cause, cells.lines[0])


def _is_index(heading: str) -> bool:
    return is_identifier(heading) and not {"node", "router"} & {*words(heading)}


def _capacity_column(sheet: Sheet, others: list[int], dialect: TopologyDialect) -> list[int]:
    """One, or none."""
    if (chosen := dialect.capacity_from) is not None:
        return [sheet.index(chosen)] if chosen else []
    if (header := sheet.header) is None:
        found = others
    else:
        found = [at for at in others if folded(header[at]).startswith(("capacity", "bandwidth"))]
        found = found or [at for at in others if _CAPACITIES & {*words(header[at])}]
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

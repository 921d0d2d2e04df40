"""Demands in a table: a row for each pair, a matrix, or a column for each pair."""

import re

from ...common.errors import InputError, enumerate_some
from ...common.limits import LARGEST
from ...common.text import count
from ...model.arrays import Floats
from .cells import Cells
from .headings import end_columns, is_identifier, is_time, rate_unit, words
from .node_names import NodeNames
from .numbers import is_numeral
from .pair_tables import begin_at_ends, columns_of_ends, names_a_start
from .request import DemandsDialect
from .sheets import Sheet
from .totals import heads_totals
from .traffic import Pair, Traffic, checked_demands, from_numbers

_AMOUNTS = {"demand", "demands", "traffic", "volume", "bw", "bandwidth", "rate", "amount", "value"}


def parse_demand_table(sheet: Sheet, dialect: DemandsDialect, nodes: NodeNames) -> Traffic:
    def names_pairs(row: list[str]) -> bool:
        return all(_pair(name, nodes) for name in row[len(row) > 1 :])

    def names_nodes(row: list[str]) -> bool:
        if nodes.find(row[0]) or len(row) < 4:
            return False
        is_corner = names_a_start(row[:1]) or not any(map(is_numeral, row))
        return is_corner and all(nodes.find(name) or heads_totals(name) for name in row[1:])

    if not (sheet.begin_where(names_pairs) or sheet.begin_where(names_nodes)):
        begin_at_ends(sheet)
    cells = sheet.cells(range(sheet.width))
    if not len(cells):
        raise InputError("it has no values")
    if (dialect.layout or _layout(cells, dialect, nodes)) == "table":
        return _from_table(cells, dialect, nodes)
    return _from_matrix(cells, nodes)


def _layout(cells: Cells, dialect: DemandsDialect, nodes: NodeNames) -> str:
    header, size = cells.sheet.header, len(nodes.order or ())
    if dialect.ends or dialect.column:
        return "table"
    if header and sum(nodes.find(name) is None for name in header[1:]) <= (len(header) > 3):
        return "matrix"
    if header and (end_columns(header) or _AMOUNTS & {*words(header[-1])}):
        return "table"
    if cells.width != 3 or not cells.text[0]:
        return "matrix"
    if header or size != 3 or len(cells) % 3 or not all(map(is_numeral, cells.text)):
        return "table"
    pairs = list(zip(cells.column(0).text, cells.column(1).text, strict=True))
    if all(nodes.find(a) and nodes.find(b) and a != b for a, b in pairs):
        cause = "it could be a matrix, or rows of from, to and demand"
        raise InputError(f'{cause}; add layout = "matrix" or layout = "table"')
    return "matrix"


def _from_table(cells: Cells, dialect: DemandsDialect, nodes: NodeNames) -> Traffic:
    """A row for each pair. A column of times makes it a series, in the order in which they come."""
    sheet = cells.sheet
    if sheet.width < 3:
        raise InputError("expected three columns: from, to and demand")
    ends, header = columns_of_ends(sheet, dialect.ends), sheet.header or [""] * sheet.width
    others = [at for at in range(sheet.width) if at not in ends]
    times = [at for at in others if is_time(header[at]) or header[at].lower() == "t"]
    column = _amount_column(sheet, [at for at in others if at not in times], dialect)
    table = cells.cut(columns=[*ends, column, *times])
    unit, rows = rate_unit(header[column]), table.complete_rows(dialect.missing, "the demand")
    used = [*map(table.column, range(table.width))]
    amounts, entries = used[2].numbers(rows).ravel() * unit.megabits, []
    for row, amount in zip(rows, amounts.tolist(), strict=True):
        try:
            start, end = nodes.label(used[0].text[row]), nodes.label(used[1].text[row])
            if not 0 <= amount <= LARGEST:
                checked_demands([amount])
        except InputError as error:
            raise sheet.reading.error(error, cells.lines[row]) from None
        entries.append((tuple(time.text[row] for time in used[3:]), start, end, amount))
    sheet.reading.took(count(len(rows), "row"), f"{sheet.title(column)} {unit}")
    if repeats := len(entries) - len({entry[:3] for entry in entries}):
        sheet.reading.remark(f"added {count(repeats, 'row')} to an earlier one of the same pair")
    if unused := [sheet.title(at) for at in others if at not in (column, *times)]:
        sheet.reading.left_out(f"left out {enumerate_some(unused)}")
    return Traffic.of(entries)


def _amount_column(sheet: Sheet, others: list[int], dialect: DemandsDialect) -> int:
    if dialect.column is not None:
        return sheet.index(dialect.column)
    if header := sheet.header:
        others = [at for at in others if not is_identifier(header[at])]
        others = [at for at in others if _AMOUNTS & {*words(header[at])}] or others
    if len(others) != 1:
        raise InputError(f"{count(len(others), 'column')} could be the demand; add column = ...")
    return others[0]


def _from_matrix(cells: Cells, nodes: NodeNames) -> Traffic:
    """With or without the names of its nodes, above it and beside it."""
    sheet, size = cells.sheet, len(nodes.order or ())
    for row in list(cells.short)[:1]:
        raise InputError(cells.gap_cause(row, "the matrix"))
    header, first = sheet.header, cells.text[: cells.width]
    if header is None and sheet.dialect.header is None and _heads_a_matrix(first, cells, nodes):
        header, cells = first, cells.cut(rows=range(1, len(cells)))
    totals = [
        at for at, name in enumerate(header or ()) if heads_totals(name) and not nodes.find(name)
    ]
    columns = [at for at in range(cells.width) if at not in totals]
    if totals:
        sheet.reading.skipped("skipped the column of totals")
    if header:
        labelled = nodes.find(header[0]) is None and _pair(header[0], nodes) is None
        labelled &= len(columns) not in (size, size**2) or any(map(nodes.find, header[1:]))
    else:
        labelled = len(columns) - 1 in (size, size**2) and len(columns) != size**2
    labels, columns = cells.column(0).text, columns[labelled:]
    if not columns:
        raise InputError("expected a matrix, or three columns: from, to and demand")
    values = _numbers(cells.cut(columns=columns))
    headings = [header[at] for at in columns] if header else []
    if headings and all(pairs := [_pair(heading, nodes) for heading in headings]):
        return Traffic(list(filter(None, pairs)), checked_demands(values))
    if len(columns) == size**2 or not (any(map(nodes.find, headings)) or labelled):
        return from_numbers(values, nodes)
    starts, ends = (labels if labelled else headings), headings or labels
    starts, ends = ([*map(nodes.label, names)] for names in (starts, ends))
    if values.shape != (len(set(starts)), len(set(ends))):
        shape, named = f"{len(values):,} by {len(columns):,}", count(len(set(ends)), "node")
        raise InputError(f"{shape} values, but it names {named}")
    return Traffic.between(starts, ends, values[None])


def _heads_a_matrix(first: list[str], cells: Cells, nodes: NodeNames) -> bool:
    """Whether a first row of numbers names the nodes, or counts the columns."""
    names = first[1:] if not is_numeral(first[0]) else first
    counts = names == [*map(str, range(len(names)))]
    if len(names) == len(nodes.order or ()) ** 2:
        return counts
    distinct = len(set(names)) == len(names) and (counts or all(map(nodes.find, names)))
    return distinct and (len(cells) == len(names) + 1 or not first[0])


def _pair(heading: str, nodes: NodeNames) -> Pair | None:
    ends = [nodes.find(end) for end in re.split(r"\s*(?:-?>|\u2192)\s*", heading)]
    return (ends[0], ends[1]) if len(ends) == 2 and ends[0] and ends[1] else None


def _numbers(cells: Cells) -> Floats:
    """An empty cell is no demand, as on the diagonal."""
    if blank := cells.blanks():
        cells.sheet.reading.left_out(f"{count(len(blank), 'empty cell')} as 0")
    return cells.with_text(blank, "0").numbers(range(len(cells)))

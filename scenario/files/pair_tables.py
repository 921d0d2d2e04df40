"""A table with a row for each pair of nodes: where it begins, and the columns of the two."""

from collections.abc import Sequence

from .axes import is_row_numbers
from .headings import end_columns, is_capacity, is_identifier, words
from .numbers import is_numeral
from .request import Heading
from .sheets import Sheet
from .sniffing import has_heading

names_a_start = has_heading(["source", "from", "src"])


def begin_at_ends(sheet: Sheet) -> None:
    """At a header that names both ends of a pair, or one of them, or else at the values."""

    def is_header(row: list[str]) -> bool:
        return not any(map(is_numeral, row)) and (bool(end_columns(row)) or names_a_start(row))

    if not sheet.begin_where(is_header) or not _fits(sheet):
        sheet.begin_at_values()
    elif _is_a_pair(sheet):
        sheet.drop_header()


def columns_of_ends(sheet: Sheet, chosen: Sequence[Heading] | None) -> list[int]:
    """Unless the scenario or the header names them, the first two that are no index."""
    if chosen:
        return [*map(sheet.index, chosen)]
    if not (header := sheet.header):
        return [0, 1]
    if named := end_columns(header):
        return named
    first = 0
    while (
        first < sheet.width - 2 and _is_index(header[first]) and not is_capacity(header[first + 2])
    ):
        first += 1
    taken = f"{sheet.title(first)} and {sheet.title(first + 1)}"
    left = [cell for row in sheet.first_rows for cell in row[first : first + 1]]
    counts = sheet.width > first + 3 and is_row_numbers(left) and not is_capacity(header[first + 2])
    if counts or any(map(is_capacity, header[first : first + 2])):
        raise sheet.reading.error(f"{taken} may not be the two nodes; add ends = [..., ...]")
    sheet.reading.remark(f"took {taken} for the ends; ends = [..., ...] chooses")
    return [first, first + 1]


def _fits(sheet: Sheet) -> bool:
    """A sentence with the word `from` is no header."""
    rows = sheet.first_rows
    return bool(end_columns(sheet.header or [])) or any(len(row) >= sheet.width for row in rows)


def _is_a_pair(sheet: Sheet) -> bool:
    """Whether a header such as `s t` is two nodes, which other rows have too."""
    header = sheet.header or []
    nodes = {node for row in sheet.first_rows if row != header for node in row}
    is_edge = not sheet.first_rows or not nodes.isdisjoint(header)
    return len(header) == 2 and not (sheet.dialect.header or names_a_start(header)) and is_edge


def _is_index(heading: str) -> bool:
    return is_identifier(heading) and not {"node", "router"} & {*words(heading)}

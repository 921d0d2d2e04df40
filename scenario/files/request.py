"""What a scenario may say about a file."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ..validation import Strict

Unit = Literal["linear", "dB", "dBm"]
Heading = str | Annotated[int, Field(ge=1)]
CapacityFrom = Heading | Literal[False] | None
Labels = bool | list[Heading] | None
_Ends = Annotated[list[Heading], Field(min_length=2, max_length=2)]
_Axis = Annotated[int, Field(ge=1)]


class Dialect(Strict):
    """How to read a table where the file does not show it."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    encoding: str | None = None
    """A code page, such as cp1251."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    sheet: str | None = None
    """The sheet of a workbook."""
    header: bool | None = None
    """Whether a row of numbers on top is a header."""
    extra: Literal["error", "ignore"] = "error"
    """Fields past the header's."""


class TopologyDialect(Dialect):
    """How to read a topology where the file does not show it."""

    ends: _Ends | None = None
    """In a table of edges, the columns of the two nodes."""
    capacity_from: CapacityFrom = None
    """The column or attribute that holds the capacities, or false if none does."""


class DemandsDialect(Dialect):
    """How to read traffic where the file does not show it."""

    layout: Literal["table", "matrix"] | None = None
    """A row for each pair, or a matrix."""
    ends: _Ends | None = None
    """In a table, the columns of the two nodes."""
    column: Heading | None = None
    """In a table, the column of the demands."""
    missing: Literal["error", "skip"] = "error"
    """Rows of a table that lack a value."""
    variable: str | None = None
    """The array of a .mat or .npz file."""


class FileRequest(Dialect):
    """A column or a matrix from a file."""

    file: str
    """Relative to the scenario."""
    column: Heading | None = None
    """A header, or a number counted from 1."""
    unit: Unit = "linear"
    missing: Literal["error", "skip"] = "error"
    """Rows that lack a value."""
    where: dict[str, str | float] = {}
    """Keep the rows with these values."""
    fill_down: bool | None = None
    """Whether an empty cell repeats the one above it, as merged cells did before their export."""
    variable: str | None = None
    """The array of a .mat or .npz file."""
    antennas: _Axis | Annotated[list[_Axis], Field(min_length=1)] | None = None
    """The axes of an array, counted from 1, over which its gains add up."""
    transpose: bool = False
    """Swap a matrix's rows and columns."""
    labels: Labels = None
    """Whether the first column labels rows, or a list of the columns that are no values."""
    sender: Heading | None = None
    """In a long table, the senders' column."""
    receiver: Heading | None = None
    """In a long table, the receivers' column."""
    repeats: Literal["error", "mean"] = "error"
    """A pair with several rows."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.sender or self.receiver) and not (self.sender and self.receiver and self.column):
            raise ValueError("a long table needs sender, receiver and the values' column")
        if self.repeats != "error" and not self.sender:
            raise ValueError("repeats goes with sender and receiver")
        return self

"""What a scenario may say about a file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..validation import Strict

Unit = Literal["linear", "dB", "dBm"]
Heading = str | Annotated[int, Field(ge=1)]


class Dialect(Strict):
    """How to read a table where the file does not show it."""

    encoding: str | None = Field(default=None, description="A code page, such as cp1251.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    sheet: str | None = Field(default=None, description="The sheet of a workbook.")
    header: bool | None = Field(
        default=None, description="Whether a row of numbers on top is a header."
    )
    extra: Literal["error", "ignore"] = Field(
        default="error", description="Fields past the header's."
    )


class FileRequest(Dialect):
    """A column or a matrix from a file."""

    file: str = Field(description="Relative to the scenario.")
    column: Heading | None = Field(
        default=None, description="A header, or a number counted from 1."
    )
    unit: Unit = "linear"
    missing: Literal["error", "skip"] = Field(
        default="error", description="Rows that lack a value."
    )
    where: dict[str, str | float] = Field(
        default={}, description="Keep the rows with these values."
    )
    variable: str | None = Field(default=None, description="The array of a .mat or .npz file.")
    transpose: bool = Field(default=False, description="Swap a matrix's rows and columns.")
    labels: bool | None = Field(default=None, description="Whether the first column labels rows.")
    sender: Heading | None = Field(
        default=None, description="In a long table, the senders' column."
    )
    receiver: Heading | None = Field(
        default=None, description="In a long table, the receivers' column."
    )
    repeats: Literal["error", "mean"] = Field(
        default="error", description="A pair with several rows."
    )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.sender or self.receiver) and not (self.sender and self.receiver and self.column):
            raise ValueError("a long table needs sender, receiver and the values' column")
        if self.repeats != "error" and not self.sender:
            raise ValueError("repeats goes with sender and receiver")
        return self

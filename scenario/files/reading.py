"""The account of one file: what was taken from it, and what was left out."""

from dataclasses import dataclass, field
from pathlib import Path

from ...common.errors import InputError
from .text import Note


@dataclass
class Reading:
    path: Path
    name: str
    """As the scenario writes it."""
    note: Note
    _taken: list[str] = field(default_factory=list)
    _left_out: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        """The file's line in the summary."""
        return f"{self.name}: {'; '.join(dict.fromkeys(self._taken + self._left_out))}"

    def took(self, *facts: str) -> None:
        self._taken += facts

    def left_out(self, what: str) -> None:
        """What the format or the scenario says is not wanted."""
        self._left_out.append(what)

    def skipped(self, what: str) -> None:
        """What was judged not to be data, which is worth a note too."""
        self.left_out(what)
        self.remark(what)

    def remark(self, text: str) -> None:
        self.note(f"{self.path}: {text}")

    def error(self, cause: object, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f' line {line}' if line else ''}: {cause}")

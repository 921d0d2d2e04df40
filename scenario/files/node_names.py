"""The ways in which other files name a network's nodes: by label, by id, or by a matrix's row."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Self, TypeVar

from ...common.errors import InputError, unknown

Node = TypeVar("Node", bound=Hashable)

_WHOLE = re.compile(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+0\d")


@dataclass(frozen=True)
class NodeNames:
    labels: Mapping[str, str]
    """By each name that a node goes by."""
    order: list[str] | None
    """The nodes that a traffic matrix is between, row by row. None if the network has no order."""

    @classmethod
    def of(cls, by_id: Mapping[Node, str], order: list[str]) -> Self:
        named = (*by_id.items(), *zip(by_id.values(), by_id.values(), strict=True))
        shared = {label.rpartition("#")[0] for label in by_id.values() if "#" in label}
        labels = {usual_spelling(str(n)): label for n, label in named if str(n) not in shared}
        return cls(labels | {label: label for label in by_id.values()}, order or None)

    def find(self, name: object) -> str | None:
        return self.labels.get(text := str(name)) or self.labels.get(usual_spelling(text))

    def label(self, name: object) -> str:
        if (label := self.find(name)) is None:
            raise InputError(unknown("node", name, dict.fromkeys(self.labels.values())))
        return label


def usual_spelling(name: str) -> str:
    """7 for the 7.0 of pandas, plain digits for wide ones, and accents in one character."""
    if _WHOLE.fullmatch(name) and float(name).is_integer():
        return f"{float(name):.0f}"
    return unicodedata.normalize("NFKC" if name.isdecimal() else "NFC", name)


def matrix_order(nodes: Collection[Node], listed: Collection[Node] = ()) -> list[Node]:
    """Numbered nodes go by number, and others as the file lists them. Edges give no order."""
    if all(re.fullmatch(r"\d{1,18}", str(node)) for node in nodes):
        return sorted(nodes, key=lambda node: int(str(node)))
    return list(listed) if len(listed) == len(nodes) else []


def natural(name: str) -> list[str]:
    """A key by which n2 comes before n10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

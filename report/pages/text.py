"""Names and numbers, as a page shows them."""

import html
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from os.path import commonprefix
from unicodedata import east_asian_width

from ...common.text import printable

_UNITS = {"delay": "ms", "jitter": "ms", "period": "ms", "latency": "ms", "duration": "s"}


def amount(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e7 else f"{value:.3g}"


def number(value: float | None, style: str = ".8g") -> str:
    return "none" if value is None else format(value, style)


def unit_of(key: str) -> str:
    """Of a scenario's key or a setting. Only times have one."""
    return "" if key.startswith("param.") else _UNITS.get(key.rpartition(".")[2], "")


def width(text: str) -> float:
    """In lower-case Latin letters. Capitals are wider, and an ideograph takes two."""
    capitals = sum(0.7 if c in "MW" else 0.2 for c in text if c.isupper())
    return len(text) + capitals + sum(east_asian_width(c) in "WF" for c in text)


def shortened(name: str, most: int) -> str:
    """To a width of `most`. It loses its middle, as long names often begin alike."""
    text, end = printable(name), (most - 1) // 2
    return text if width(text) <= most else f"{_head(text, most - 1 - end)}…{_tail(text, end)}"


def label(name: str, most: int = 28) -> str:
    """Plotly reads some tags in text, templates in hover text, and in a notebook TeX."""
    text = shortened(name, most)
    return html.escape(text, quote=False).replace("%{", "%\u200b{").replace("$", "&#36;")


def labels(names: Iterable[str], most: int = 28) -> list[str]:
    """For one chart. Names that would be shortened alike are shown from where they differ."""
    listed, alike = list(names), defaultdict(set)
    for name in listed:
        alike[label(name, most)].add(name)

    def distinct(name: str) -> str:
        if len(group := alike[label(name, most)]) > 1:
            shared = commonprefix([*group])  # noqa: RUF071 (names, not paths)
            name = f"…{_tail(shared, most // 4)}{name.removeprefix(shared)}"
        return label(name, most)

    return [*map(distinct, listed)]


def _head(text: str, most: int) -> str:
    return text[: bisect_right([*accumulate(map(width, text))], most)]


def _tail(text: str, most: int) -> str:
    return _head(text[::-1], most)[::-1]

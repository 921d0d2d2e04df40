"""The error for input that cannot be used, and the wording that its messages share."""

import difflib
from collections.abc import Iterable
from itertools import islice

from .text import printable


class InputError(Exception):
    """A scenario, a file it names or a setting is wrong. The text names the place and the cause."""

    def __init__(self, text: str) -> None:
        super().__init__(printable(text))


def quote(value: object) -> str:
    """Show a user's value on one short line, with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one or list them."""
    candidates = list(islice(known, 5000))
    by_folded = {candidate.casefold(): candidate for candidate in candidates}
    nearest = difflib.get_close_matches(str(name)[:200].casefold(), by_folded, n=1)
    if nearest:
        return f"unknown {what} {quote(name)}; did you mean {quote(by_folded[nearest[0]])}?"
    hint = f"; expected one of {enumerate_some(map(quote, candidates), 12)}" if candidates else ""
    return f"unknown {what} {quote(name)}{hint}"


def enumerate_some(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest

"""Paths as a call gives them."""

import os

from ..common.errors import InputError, quote


def expanded(given: object, expected: str) -> str:
    """With `~` as the home folder, since no shell has seen it."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"expected {expected}, not {quote(given)}")
    return os.path.expanduser(given)  # noqa: PTH111 (Path's would raise, and drop a leading ./)

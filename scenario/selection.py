"""Picking agents in a scenario: by name, by id (`user-3`), or by a range (`user-0..99`)."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any
from unicodedata import normalize

from ..common.errors import quote, unknown
from ..model.problem import Member, Population, Selection
from .document import Document

_ID = re.compile(r"([a-z-]+)-(\d{1,9})(?:\.\.(\d{1,9}))?")


class Directory:
    """The agents of a scenario, by their names and ids."""

    def __init__(self, document: Document, populations: Mapping[str, Population]) -> None:
        self._document = document
        self._populations = populations

    def select(self, key: str, given: Any, roles: Collection[str] | None = None) -> Selection:
        """The agents that `given` names, which must have one of the `roles`."""
        listed = given if isinstance(given, list) else [given]
        if not listed or not all(isinstance(name, str) for name in listed):
            raise self._document.error(key, f"expected a name or names, not {quote(given)}")
        allowed = [role for role in roles or self._populations if role in self._populations]
        return frozenset(member for name in listed for member in self._find(key, name, allowed))

    def _find(self, key: str, name: str, roles: list[str]) -> list[Member]:
        named = [
            member for member in self._by_name.get(normalize("NFC", name), ()) if member[0] in roles
        ]
        if len(named) > 1:
            role, row = named[0]
            cause = f"{len(named)} agents are called {quote(name)}; use an id like {role}-{row}"
            raise self._document.error(key, cause)
        if named:
            return named
        if (match := _ID.fullmatch(name)) and match[1] in roles:
            role, first, last = match[1], int(match[2]), int(match[3] or match[2])
            size = self._populations[role].size
            if not first <= last < size:
                cause = f"{quote(name)} is out of range: there are {size:,}, counted from 0"
                raise self._document.error(key, cause)
            return [(role, row) for row in range(first, last + 1)]
        populations = [self._populations[role] for role in roles]
        known = (p.name(row) for p in populations for row in range(p.size))
        what = " or ".join(roles) if 0 < len(roles) <= 2 else "agent"
        raise self._document.error(key, unknown(what, name, known))

    @cached_property
    def _by_name(self) -> dict[str, list[Member]]:
        members = defaultdict(list)
        for role, population in self._populations.items():
            for row, name in enumerate(population.names or ()):
                members[normalize("NFC", name)].append((role, row))
        return members

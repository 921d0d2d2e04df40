"""What a column's heading, or an attribute's name, says about its values."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

PARAMETER_OF = {"alpha": "alpha-fair", "inflection": "sigmoid", "exponent": "sigmoid"}
"""The utility that each column belongs to."""

_TAILS = {"source", "src", "from", "origin", "tail", "start", "ingress", "von", "origen", "u", "s"}
_HEADS = {
    "target",
    "destination",
    "dest",
    "dst",
    "to",
    "head",
    "end",
    "egress",
    "nach",
    "destino",
    "sink",
    "v",
    "t",
    "d",
}
_OF_A_NODE = {"node", "router", "switch", "site", "city", "id", "name", "index"}
_IDENTIFIERS = {"id", "ids", "uid", "index", "idx", "name", "label", "no", "nr"}
_IDENTIFIERS |= {"imsi", "imei", "rnti"}
_THINGS = {"user", "users", "ue", "link", "edge", "node", "row", "device", "client", "station"}
_THINGS |= {"terminal", "subscriber", "mobile", "sta", "cell"}
_TIMES = {"time", "timestamp", "date", "datetime", "slot", "epoch", "interval", "hour", "snapshot"}
_FREQUENCIES = {"frequency", "freq", "hz", "khz", "mhz", "ghz"}
_CAPACITIES = {"capacity", "cap", "bandwidth", "bw", "speed", "kbps", "mbps", "gbps"}
_LENGTHS = {"km", "dist", "distance", "length", "len"}
_RATE = re.compile(
    r"(kilo|mega|giga|tera|(?<!lin)[kmgt]|)(bit|byte|bps|b/s)|(?<![a-z])([kmgt])(bs?)(?![a-z])",
    re.IGNORECASE,
)
_PREFIXES = {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}


class RateUnit(NamedTuple):
    name: str = "Mbit/s"
    megabits: float = 1.0
    stated: bool = False

    def __str__(self) -> str:
        return f"{'in' if self.stated else 'taken as'} {self.name}"


def folded(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def words(heading: str) -> list[str]:
    """Those of `ue_id`, `UE id` and `ueID` are the same."""
    return re.findall(r"[^\W\d_]+|\d+", folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)))


def rate_unit(heading: str) -> RateUnit:
    """The one that it names, as `Capacity (kbps)` does, or else Mbit/s."""
    if heading == "LinkSpeedRaw":
        return RateUnit("bit/s", 1e-6, True)
    if not (named := _RATE.search(heading)):
        return RateUnit()
    prefix = (named[1] or named[3] or "")[:1].upper().replace("K", "k")
    unit = named[2] or named[4]
    in_bytes = unit.lower() == "byte" or unit in ("Bps", "B/s")
    name = f"{prefix}{'byte' if in_bytes else 'bit'}/s"
    return RateUnit(name, _PREFIXES[prefix] * (8 if in_bytes else 1), True)


def end_columns(header: Sequence[str]) -> list[int] | None:
    """Those of the node where an edge or a demand starts, and of the one where it ends."""
    plain = [" ".join(word for word in words(h) if word not in _OF_A_NODE) for h in header]
    numbered = [at for at, heading in enumerate(header) if {*words(heading)} & _OF_A_NODE]
    for tails, heads, columns in (
        (_TAILS, _HEADS, range(len(header))),
        ({"1", "a"}, {"2", "b"}, numbered),
    ):
        longest_first = sorted(columns, key=lambda at: len(plain[at]) == 1)
        found = [[at for at in longest_first if plain[at] in names] for names in (tails, heads)]
        if all(found):
            return [found[0][0], found[1][0]]
    return None


def needed_columns(header: Sequence[str]) -> int:
    """How many a row must have. It may end before the parameters that follow a utility."""
    names = [*map(folded, header)]
    while "utility" in names and names[-1] in PARAMETER_OF:
        names.pop()
    return len(names)


def is_identifier(heading: str) -> bool:
    """As `ue_id` is, and the empty or `Unnamed: 0` heading of pandas' index."""
    parts = words(heading)
    if not parts or parts[0] == "unnamed" or parts[-1] in _IDENTIFIERS:
        return True
    joined = "".join(parts).removesuffix("id").removesuffix("number").removesuffix("num")
    return joined in _THINGS or (parts[0] == "id" and not parts[-1].isdigit())


def is_time(heading: str) -> bool:
    return _names_one_of(heading, _TIMES)


def is_frequency(heading: str) -> bool:
    return _names_one_of(heading, _FREQUENCIES | {"subcarrier"}) and "gain" not in words(heading)


def is_capacity(heading: str) -> bool:
    return not _CAPACITIES.isdisjoint(words(heading))


def is_length(heading: str) -> bool:
    """In kilometres, or with no unit."""
    return bool(parts := words(heading)) and set(parts) <= _LENGTHS


def _names_one_of(heading: str, names: set[str]) -> bool:
    """`slot` does, and `slot 3` is one of many columns."""
    parts = words(heading)
    return bool(parts) and parts[0] in names and not any(map(str.isdigit, parts))

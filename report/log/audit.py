"""Whether the messages of one certified round agree with each other."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, singledispatch
from typing import Any

from ...model.problem import CONSUMERS
from ...protocol.identity import MONITOR, Roster, named, split_id
from ...protocol.messages import HUGE, TINY
from .entries import Entry
from .traffic import is_streamed


class Round:
    """The first copy of each message."""

    def __init__(self) -> None:
        self._entries: dict[str, dict[tuple[str, str | None], Entry]] = defaultdict(dict)

    def add(self, entry: Entry) -> None:
        if (message := entry.payload) is not None and not is_streamed(message):
            self._entries[message.kind].setdefault((message.sender, message.to), entry)

    def all(self, kind: str) -> list[Any]:
        """Those who are absent may speak before they hear of it, and do not count."""
        absent = (call := self.one("call", MONITOR)) and call.absent
        return [e.payload for (who, _), e in self._entries[kind].items() if not named(who, absent)]

    def one(self, kind: str, sender: str, to: str | None = None) -> Any:
        entry = self._entries[kind].get((sender, to))
        return entry and entry.payload

    def reported(self, agent: str, key: str) -> float | None:
        """The sum of what the agent's terms give for a part of the allocation."""
        terms = self.one("terms", agent)
        return math.fsum(terms.allocation.get(key, ())) if terms and terms.allocation else None

    @cached_property
    def has_all_answers(self) -> bool:
        """A broker may have dropped the log's copy of a message that its seller did hear."""
        answers = (m for kind in self._audited() for m in self.all(kind) if m.family == "answer")
        answered = {answer.sender for answer in answers}
        terms = self.all("terms")
        has_links = any(split_id(part.sender)[0] == "link" for part in terms)
        may_buy = (*CONSUMERS, "base-station") if has_links else CONSUMERS
        buyers = (t.sender for t in terms if t.allocation or split_id(t.sender)[0] in may_buy)
        return answered.issuperset(buyers)

    @property
    def lacks_messages(self) -> bool:
        """Whether some that its terms depend on are not in the log."""
        entries = (entry for of_kind in self._entries.values() for entry in of_kind.values())
        spoke = {m.sender for e in entries if (m := e.payload) and m.family in ("quote", "answer")}
        traded = (t.sender for t in self.all("terms") if not t.resource or t.resource.demand)
        return not (self.one("call", MONITOR) and spoke.issuperset(traded))

    def has_terms_of_all(self, agents: Roster | None) -> bool:
        absent = (call := self.one("call", MONITOR)) and call.absent
        return len(self.all("terms")) >= _size(agents) - _size(absent)

    def against_terms(self, what: str, claimed: float, agent: str, key: str) -> Iterator[str]:
        return differ(what, claimed, "its terms have", self.reported(agent, key))

    def contradictions(self) -> Iterator[tuple[Entry, str]]:
        """Only the call says who took part."""
        for kind in self._audited() if self.one("call", MONITOR) else ():
            for entry in self._entries[kind].values():
                yield from ((entry, cause) for cause in audit(entry.payload, self))

    def _audited(self) -> list[str]:
        """The kinds that have a rule of their own. A subclass may mean something else."""
        return [cls.model_fields["kind"].default for cls in audit.registry if cls is not object]


def _size(roster: Roster | None) -> int:
    spans = (span for spans in (roster.root if roster else {}).values() for span in spans)
    return sum(last - first + 1 for first, last in spans)


@singledispatch
def audit(message: Any, round: Round) -> Iterator[str]:
    """How a message is at odds with the rest of its round. The views register the rules."""
    return iter(())


def differ(what: str, claimed: float | None, source: str, implied: float | None) -> Iterator[str]:
    if claimed is None or implied is None or max(claimed, implied) >= HUGE / 1e3:
        return
    if not math.isclose(claimed, implied, rel_tol=1e-9, abs_tol=1e3 * TINY):
        yield f"{what} is {claimed:.9g}, but {source} {implied:.9g}"

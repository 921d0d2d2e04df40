"""Telling people what holds a run up: refused messages, and agents who do not answer."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..agents.core.build import Build
from ..agents.monitor.events import Waiting
from ..agents.monitor.failure_detector import TIMEOUTS_TO_GIVE_UP
from ..common.errors import enumerate_some, quote
from ..common.text import printable
from ..protocol.codec import BadMessage
from ..protocol.identity import Roster, split_id

_MOST_REFUSALS_SAID = 30
"""A flood of rubbish may have a new sender in every message."""
_MOST_NAMED = 5


class Holdups:
    def __init__(
        self, build: Build, names: Callable[[list[str]], list[str]], say: Callable[[str], None]
    ) -> None:
        self._agents, self._outsiders = build.rows, build.options.external
        self._names, self._say = names, say
        self._said: set[tuple[str, str]] = set()
        self._last_refusal: dict[str, str] = {}
        self._last_word: dict[str, Any] = {}
        """Each outsider's last message other than a presence, unless one was refused since."""
        self._missing: dict[str, tuple[int, Roster]] = {}
        """By seller: the round of its last repeat, and whom that named."""
        self._last_wait: tuple[int, list[str]] | None = None
        self._timeouts_stuck, self._has_hinted = 0, False
        self.acl_hint: str | None = None
        """For as long as an ACL may be why someone is silent."""

    def await_outsiders(self, broker: str) -> None:
        if self._outsiders:
            names = enumerate_some(map(quote, self._names([*self._outsiders])))
            self._say(
                f"waiting for {names} to join as {enumerate_some(self._outsiders)} on {broker}"
            )

    def unplaced(self, shortage: str) -> None:
        self._say(f"waiting, since {shortage}")
        self._hint_at_acl()

    def hear(self, message: Any) -> None:
        """A repeated quote, or anything from an outside program."""
        if message.family == "quote":
            self._missing[message.sender] = message.round, message.missing
        elif message.kind != "presence":
            self._last_word[message.sender] = message

    def refused(self, refusal: BadMessage, topic: str = "") -> None:
        sender, kind = _sender_and_kind(refusal, topic)
        text = f"{kind} message was refused as {refusal}: {refusal.cause}"
        # An impostor is most likely the program that should have played an outsider.
        impostor = str(refusal) in ("wrong-sender", "unknown-sender") and kind == "presence"
        for agent in self._agents.keys() & {*(self._outsiders if impostor else [sender])}:
            self._last_refusal[agent] = text
        self._last_word.pop(sender, None)
        if (sender, str(refusal)) in self._said or len(self._said) >= _MOST_REFUSALS_SAID:
            return
        self._said.add((sender, str(refusal)))
        self._say(printable(f"from {self._name(sender)}, a {text}"))
        if len(self._said) == _MOST_REFUSALS_SAID:
            self._say("further refused messages are only counted")

    def waiting(self, wait: Waiting) -> str | None:
        """Say for whom. Returns the reason to give up, if an outside program will not do."""
        asked = self._unanswered(wait)
        blamed = sorted(asked or wait.awaited, key=split_id)
        outside = [agent for agent in blamed if agent in self._outsiders]
        stage = f"in round {wait.round:,}" if wait.round else "at the roll call"
        if (wait.round, blamed) != self._last_wait and (wait.round or outside != blamed):
            self._say(f"waiting {stage} for {self._describe(blamed, wait.round)}")
        self._last_wait = wait.round, blamed
        self._hint_at_acl()
        state = {"is_asked": bool(asked), "is_alone": outside == blamed}
        stuck = [agent for agent in outside if self._is_stuck(agent, wait.round, **state)]
        self._timeouts_stuck = min(self._timeouts_stuck + 1, wait.timeouts) if stuck else 0
        if self._timeouts_stuck < TIMEOUTS_TO_GIVE_UP:
            return None
        return f"gave up {stage} after {wait.seconds:.0f} s on {self._describe(stuck, wait.round)}"

    def notes(self, lost: Iterable[str]) -> Iterator[str]:
        """On those who may have been lost for what they said, and outsiders with no rate."""
        for agent in sorted(self._last_refusal.keys() & lost, key=split_id)[:_MOST_NAMED]:
            yield f"lost {self._describe([agent], 0)}"
        for agent, last in self._last_word.items():
            if last.kind == "terms" and last.utility is None:
                yield f"the last terms of {self._name(agent)} have no utility, and so no allocation"

    def _hint_at_acl(self) -> None:
        if self.acl_hint and not self._has_hinted:
            self._has_hinted = True
            self._say(self.acl_hint)

    def _unanswered(self, wait: Waiting) -> set[str]:
        """Whom sellers still ask, but for those who are themselves still asking."""
        rosters = {
            seller: roster
            for seller, (round, roster) in self._missing.items()
            if round == wait.round and seller in wait.awaited
        }
        named = {agent for roster in rosters.values() for agent in roster.among(self._agents)}
        return named - rosters.keys()

    def _is_stuck(self, outsider: str, round: int, *, is_asked: bool, is_alone: bool) -> bool:
        """At the roll call, it may simply not have started yet. Later, emulated faults may keep its
        messages from their recipients, but the runner hears them all the same."""
        if not round:
            return outsider in self._last_refusal
        if (last := self._last_word.get(outsider)) is None or last.round != round:
            return is_asked or is_alone
        return is_alone and last.family == "answer" and not is_asked

    def _describe(self, agents: list[str], round: int) -> str:
        named = [self._with_last_word(agent, round) for agent in agents[:_MOST_NAMED]]
        return printable(enumerate_some([*named, *agents[_MOST_NAMED:]], _MOST_NAMED))

    def _with_last_word(self, agent: str, round: int) -> str:
        name, last = self._name(agent), self._last_word.get(agent)
        if last is not None and round:
            return f"{name}, whose last message was its {last.kind} for round {last.round:,}"
        if refusal := self._last_refusal.get(agent):
            return f"{name}, whose last {refusal}"
        return name

    def _name(self, agent: str) -> str:
        if agent not in self._agents or (name := self._names([agent])[0]) == agent:
            return quote(agent)
        return f"{quote(name)} ({agent})"


def _sender_and_kind(refusal: BadMessage, topic: str) -> tuple[str, str]:
    """The topic tells who published a payload that cannot be read."""
    if refusal.message is not None:
        return refusal.message.sender, refusal.message.kind
    role, number, kind = [*topic.split("/")[2:5], "", "", ""][:3]
    return f"{role}-{number}"[:40], kind[:40]

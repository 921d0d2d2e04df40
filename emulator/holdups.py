"""Telling people what holds a run up: refused messages, and agents who do not answer."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from ..agents.core.build import Build
from ..agents.monitor.events import Waiting
from ..agents.monitor.failure_detector import TIMEOUTS_TO_GIVE_UP
from ..common.errors import enumerate_some, quote
from ..common.text import printable
from ..protocol.codec import BadMessage
from ..protocol.control import Terms
from ..protocol.identity import Roster, is_consumer, split_id
from ..protocol.messages import Answer, Quote

_MOST_REFUSALS_SAID = 30
"""A flood of rubbish may have a new sender in every message."""
_MOST_NAMED = 5
_ROUNDS_WITHOUT_UTILITY = 20
"""After so many, it says so. Honest agents may need some to reach a feasible rate."""


@dataclass
class _Outsider:
    """What the runner has heard of one. It hears also what emulated faults keep from others."""

    has_joined: bool = False
    last: Any = None
    """Its last message other than a presence, unless one was refused since."""
    rounds_without_utility: int = 0


class Holdups:
    def __init__(
        self, build: Build, names: Callable[[list[str]], list[str]], say: Callable[[str], None]
    ) -> None:
        self._agents, self._names, self._say = build.rows, names, say
        self._outsiders = {agent: _Outsider() for agent in build.options.external}
        self._said: set[tuple[str, str]] = set()
        self._last_refusal: dict[str, str] = {}
        self._answers: dict[str, Answer] = {}
        """Each consumer's answer in its latest round, if there are outsiders."""
        self._impersonated: str | None = None
        self._missing: dict[str, tuple[int, Roster]] = {}
        """By seller: the round of its last repeat, and whom that named."""
        self._last_wait: tuple[int, list[str]] | None = None
        self._timeouts_stuck, self._has_hinted = 0, False
        self.acl_hint: str | None = None
        """For as long as an ACL may be why someone is silent."""

    def await_outsiders(self, broker: str) -> None:
        if outsiders := [*self._outsiders]:
            names = enumerate_some(map(quote, self._names(outsiders)))
            self._say(f"waiting for {names} to join as {enumerate_some(outsiders)} on {broker}")

    def unplaced(self, shortage: str) -> None:
        self._say(f"waiting, since {shortage}")
        self._hint_at_acl()

    def hear_quote(self, offer: Quote) -> None:
        if offer.missing:
            self._missing[offer.sender] = offer.round, offer.missing

    def hear(self, message: Any) -> None:
        """Any message of a run that has outsiders."""
        sender, outsider = message.sender, self._outsiders.get(message.sender)
        if isinstance(message, Answer) and message.is_of_a_round and is_consumer(sender):
            before, self._answers[sender] = self._answers.get(sender), message
            if before and before.round == message.round and before != message and not outsider:
                self._impersonated = sender
        if outsider is None:
            return
        outsider.has_joined = True
        if isinstance(message, Terms) and message != outsider.last:
            rounds = (outsider.rounds_without_utility + 1) * (message.utility is None)
            outsider.rounds_without_utility = rounds
            if rounds == _ROUNDS_WITHOUT_UTILITY:
                self._say(self._without_utility(sender))
        if message.kind != "presence":
            outsider.last = message

    def refused(self, refusal: BadMessage, topic: str = "") -> None:
        sender, kind = _sender_and_kind(refusal, topic)
        text = f"{kind} message was refused as {refusal}: {refusal.cause}"
        concerned = [sender]
        if str(refusal) in ("wrong-sender", "unknown-sender") and kind == "presence":
            concerned = [agent for agent, heard in self._outsiders.items() if not heard.has_joined]
        for agent in self._agents.keys() & {*concerned}:
            self._last_refusal[agent] = text
            if outsider := self._outsiders.get(agent):
                outsider.last = None
        if (sender, str(refusal)) in self._said or len(self._said) >= _MOST_REFUSALS_SAID:
            return
        self._said.add((sender, str(refusal)))
        self._say(printable(f"from {self._name(sender)}, a {text}"))
        if len(self._said) == _MOST_REFUSALS_SAID:
            self._say("further refused messages are only counted")

    def waiting(self, wait: Waiting) -> str | None:
        """Say for whom. Returns the reason to give up, if an outside program will not do."""
        askers = self._askers(wait)
        blamed = sorted(askers or wait.awaited, key=split_id)
        outside = [agent for agent in blamed if agent in self._outsiders]
        stage = f"in round {wait.round:,}" if wait.round else "at the roll call"
        if (wait.round, blamed) != self._last_wait and (wait.round or outside != blamed):
            self._say(f"waiting {stage} for {self._describe(blamed, wait.round, askers)}")
        self._last_wait = wait.round, blamed
        self._hint_at_acl()
        suspects = outside if askers or outside == blamed or not wait.round else []
        stuck = [a for a in suspects if self._is_stuck(a, wait.round, askers.get(a, ()))]
        self._timeouts_stuck = min(self._timeouts_stuck + 1, wait.timeouts) if stuck else 0
        if self._timeouts_stuck < TIMEOUTS_TO_GIVE_UP:
            return None
        who = self._describe(stuck, wait.round, askers)
        return f"gave up {stage} after {wait.seconds:.0f} s on {who}"

    def notes(self, lost: Collection[str]) -> Iterator[str]:
        """For the result. A run that gave up has said the same in its reason."""
        if self._timeouts_stuck >= TIMEOUTS_TO_GIVE_UP:
            return
        refused = self._last_refusal.keys() & {*lost, *self._outsiders}
        for agent in sorted(refused, key=split_id)[:_MOST_NAMED]:
            yield printable(f"from {self._name(agent)}, a {self._last_refusal[agent]}")
        for agent, outsider in self._outsiders.items():
            if not outsider.has_joined:
                yield f"{self._name(agent)} never joined"
            elif outsider.last is None and agent not in refused:
                yield f"{self._name(agent)} joined, but never answered{self._whose_id()}"
            elif outsider.rounds_without_utility:
                yield self._without_utility(agent)

    def _hint_at_acl(self) -> None:
        if self.acl_hint and not self._has_hinted:
            self._has_hinted = True
            self._say(self.acl_hint)

    def _askers(self, wait: Waiting) -> dict[str, list[str]]:
        """By buyer, the sellers that still ask it. A buyer that itself still asks is left out."""
        rosters = {
            seller: roster
            for seller, (round, roster) in self._missing.items()
            if round == wait.round and seller in wait.awaited
        }
        askers = defaultdict[str, list[str]](list)
        for seller, roster in rosters.items():
            for buyer in {*roster.among(self._agents)} - rosters.keys():
                askers[buyer].append(seller)
        return dict(askers)

    def _is_stuck(self, outsider: str, round: int, askers: Collection[str]) -> bool:
        """Whether it has yet to say what is awaited. At the roll call, it may not have started."""
        if not round:
            return outsider in self._last_refusal
        if askers:
            return bool(self._unanswered(outsider, round, askers))
        last = self._outsiders[outsider].last
        return last is None or (last.round, last.kind) != (round, "terms")

    def _unanswered(self, buyer: str, round: int, askers: Collection[str]) -> list[str]:
        answer = self._answers.get(buyer)
        return [s for s in askers if not (answer and answer.round == round and answer.reply_to(s))]

    def _describe(self, agents: list[str], round: int, askers: dict[str, list[str]]) -> str:
        first = agents[:_MOST_NAMED]
        named = [self._name(a) + self._lapse(a, round, askers.get(a, ())) for a in first]
        return printable(enumerate_some([*named, *agents[_MOST_NAMED:]], _MOST_NAMED))

    def _lapse(self, agent: str, round: int, askers: Collection[str]) -> str:
        outsider, answer = self._outsiders.get(agent), self._answers.get(agent)
        if not (outsider and outsider.last and round):
            if refusal := self._last_refusal.get(agent):
                return f", whose last {refusal}"
            return self._whose_id() if outsider else ""
        if answer and answer.round == round and (left := self._unanswered(agent, round, askers)):
            return f", whose {answer.kind} leaves out {enumerate_some(map(self._name, left))}"
        return (
            f", whose last message was its {outsider.last.kind} for round {outsider.last.round:,}"
        )

    def _whose_id(self) -> str:
        """Answers have no `life`, so one under the id of our own agent cannot be refused."""
        other = self._impersonated
        return f"; {other} has given two different answers, so it may use that id" if other else ""

    def _without_utility(self, agent: str) -> str:
        cause = "which says that what it is granted is too little for any rate"
        return f"the terms of {self._name(agent)} have no utility, {cause}; are its units right?"

    def _name(self, agent: str) -> str:
        if agent not in self._agents or (name := self._names([agent])[0]) == agent:
            return quote(agent)
        return f"{quote(name)} ({agent})"


def _sender_and_kind(refusal: BadMessage, topic: str) -> tuple[str, str]:
    """The topic tells who published a payload that cannot be read."""
    if (message := refusal.message) is not None:
        author = getattr(message, "life", "").partition(".")[0]
        return author if is_consumer(author) else message.sender, message.kind
    role, number, kind = [*topic.split("/")[2:5], "", "", ""][:3]
    return f"{role}-{number}"[:40], kind[:40]

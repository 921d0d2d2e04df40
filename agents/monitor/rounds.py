"""The monitor's side of a round: one call, repeated until all who are awaited have answered.

Round 0 is the roll call. A certified round ends with everyone's terms, and any other with the
sellers' word that they are done.
"""

from array import array
from collections.abc import Mapping
from itertools import islice

from ...common.errors import quote
from ...common.text import count
from ...protocol.codec import BadMessage
from ...protocol.control import Call, Done, Presence, Terms
from ...protocol.identity import MONITOR, Roster, is_consumer
from ..core.agent import Effect, Timer
from ..core.retransmission import RetransmissionTimer

_MOST_LISTED = 1000
"""The values of one agent that are kept as they came. Fewer save memory, and cost a copy."""
_MOST_ASKED_AGAIN = 1000


def _compact(terms: Terms) -> Terms:
    """With only what the certificate keeps, in a quarter of the memory."""
    allocation = {key: array("d", values) for key, values in (terms.allocation or {}).items()}
    return terms.model_copy(update={"allocation": allocation, "demand": None})


def _check_shape(terms: Terms, sizes: Mapping[str, int]) -> None:
    given = {key: len(values) for key, values in (terms.allocation or {}).items()}
    if given == sizes:
        return
    key = next(key for key in (*sizes, *given) if given.get(key) != sizes.get(key))
    if key not in given:
        cause = f"allocation.{key} is missing"
    elif key not in sizes:
        cause = f"allocation has {quote(key)}, which is no part of this agent's"
    else:
        cause = f"allocation.{key} has {count(given[key], 'value')}, and not {sizes[key]:,}"
    raise BadMessage("malformed", cause, terms)


class Rounds:
    def __init__(self, agents: Mapping[str, Mapping[str, int]], roll_call: Call) -> None:
        self.call, self.awaited = roll_call, set(agents)
        self.terms: dict[str, Terms] = {}
        self.completed = 0
        """The rounds that were not abandoned; in async mode, the steps."""
        self.abandoned = False
        """Whether the round under way cannot count, since those who take part have changed."""
        self.last_arrival = self._opened_at = 0.0
        self._agents, self._round_at_tick = agents, 0
        self._asked_again: set[str] = set()
        self._large = {a for a, sizes in agents.items() if sum(sizes.values()) > _MOST_LISTED}
        self._sellers = [agent for agent in agents if not is_consumer(agent)]
        values = sum(sum(sizes.values()) for sizes in agents.values())
        self.retransmission = RetransmissionTimer("repeat", MONITOR, values / len(agents))

    def call_the_roll(self, now: float) -> list[Effect]:
        self.last_arrival = now
        return [self._repeated_call(), self._asked(now)]

    def call_everyone_again(self) -> Call:
        """So that an outside program that has taken the wrong id speaks up, and can be told."""
        self._asked_again = set(islice(filter(is_consumer, self._agents), _MOST_ASKED_AGAIN))
        self._asked_again -= self.awaited
        return self.call.model_copy(update={"probe": Roster.of(self._asked_again)})

    def open(self, call: Call, absent: frozenset[str], now: float) -> list[Effect]:
        self.call, self.abandoned, self.terms, self._opened_at = call, False, {}, now
        self.awaited = self._agents.keys() - absent if call.certify else set(self._sellers)
        return [call, self._asked(now)]

    def hear(self, message: Presence | Terms | Done, now: float) -> bool:
        """True if this was the last answer that the round waited for."""
        agent, call = message.sender, self.call
        if self._asked_again and not message.round and agent in self._asked_again:
            self._asked_again.remove(agent)
            return False
        is_answer = message.kind != "presence" or not message.round
        if is_answer and (agent not in self.awaited or message.round < call.round):
            self.retransmission.heard_again(agent)
        closing = (call.round, "terms" if call.certify else "done")
        if agent not in self.awaited or (call.round and (message.round, message.kind) != closing):
            return False
        if call.round and message.kind == "terms":
            if message.utility is not None:
                _check_shape(message, self._agents[agent])
            self.terms[agent] = _compact(message) if agent in self._large else message
        self.last_arrival = now
        self.awaited.remove(agent)
        self.retransmission.heard(now, agent)
        return not self.awaited

    def complete(self, limit: int) -> None:
        steps = (terms.steps or 0 for terms in self.terms.values())
        self.completed = min(max([self.completed + 1, *steps]), limit)

    def standstill(self, now: float) -> float:
        """The seconds since the round last came any nearer to its end."""
        return now - max(self.last_arrival, self._opened_at)

    def repeat(self, now: float) -> list[Effect]:
        if not self.awaited:
            return []
        due = self.retransmission.repeat_now(now, self._answers_to_come)
        again = self.retransmission.next_timer(now, self._answers_to_come)
        return [self._repeated_call(), again] if due else [again]

    def suspects(self, absent: frozenset[str]) -> set[str]:
        """At a tick, who may be holding the round up. In an uncertified one, that is anyone."""
        stuck, self._round_at_tick = self._round_at_tick == self.call.round, self.call.round
        return self.awaited if self.call.certify or not stuck else self._agents.keys() - absent

    @property
    def _answers_to_come(self) -> int:
        return len(self.awaited if self.call.certify else self._agents)

    def _asked(self, now: float) -> Timer:
        return self.retransmission.asked(now, self._answers_to_come)

    def _repeated_call(self) -> Call:
        field = "missing" if self.call.round else "probe"
        return self.call.model_copy(update={field: Roster.of(self.awaited)})

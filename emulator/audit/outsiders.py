"""Screening what outside programs say, as it arrives.

An outside agent may have any utility and any channel, and may bid as it likes. It may not take
more than it was granted, speak for a seller, or speak under the id of one of our agents.
"""

from collections.abc import Collection
from typing import Any

from ...protocol.codec import BadMessage
from ...protocol.control import Terms
from ...protocol.identity import TRADING_ROLES, split_id
from ...protocol.messages import Answer, Settlement
from .recomputation import allowance_at

_OF_SELLERS = ("forgone", "finished", "searching", "schedule", "resources", "evaluated_at", "steps")


class Screen:
    def __init__(self, outsiders: Collection[str], tolerance: float) -> None:
        self._outsiders, self._allowance = outsiders, allowance_at(tolerance)
        self._answers: dict[str, Answer] = {}
        """Each outsider's answer in its latest round. A seller goes by the first copy."""
        self._grants: dict[tuple[str, str | None], Settlement] = {}

    def check(self, message: Any) -> None:
        """Raises `BadMessage`."""
        sender = message.sender
        if (life := getattr(message, "life", None)) and (cause := self._imposture(sender, life)):
            raise BadMessage("wrong-sender", cause, message)
        if sender in self._outsiders:
            if isinstance(message, Answer):
                self._check_answer(message)
            elif isinstance(message, Terms) and (cause := self._impossibility(message)):
                raise BadMessage("impossible", cause, message)
        elif isinstance(message, Settlement) and message.to in (None, *self._outsiders):
            self._grants[sender, message.to] = message

    def _imposture(self, sender: str, life: str) -> str | None:
        """One of our agents has its host's id in its life, and an outside program its own."""
        author = life.partition(".")[0]
        if author != sender and author in self._outsiders:
            return f"sender is {sender}, but its life shows that it is {author}"
        if sender not in self._outsiders and split_id(author)[0] in TRADING_ROLES:
            players = ", ".join(self._outsiders)
            return f"sender is {sender}, but outside programs are to play only {players}"
        return None

    def _check_answer(self, answer: Answer) -> None:
        if cause := answer.impossibility():
            raise BadMessage("impossible", cause, answer)
        last = self._answers.get(answer.sender)
        if answer.is_of_a_round and (last is None or answer.round > last.round):
            self._answers[answer.sender] = answer

    def _impossibility(self, terms: Terms) -> str | None:
        if field := next((field for field in _OF_SELLERS if getattr(terms, field)), None):
            return f"{field} is for a seller to state"
        answer = self._answers.get(terms.sender)
        if answer is None or answer.round != terms.round:
            return None
        taken = {key: sum(values) for key, values in (terms.allocation or {}).items()}
        if "path_rate" in taken:  # A link limits only those of its routes that cross it.
            return None
        for (seller, to), grant in self._grants.items():
            if grant.round == terms.round and to in (None, terms.sender):
                for key, most in grant.allots(answer).items():
                    if taken.get(key, 0) > most * (1 + 10 * self._allowance):
                        granted = f"{seller} has granted it {most:.7g}"
                        return f"allocation.{key} is {taken[key]:.7g}, but {granted}"
        return None

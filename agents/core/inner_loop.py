"""Questions within a round, for the methods that nest one loop in another."""

from collections.abc import Generator, Sequence
from typing import Any

from ...protocol.messages import Question, Response

InnerLoopSteps = Generator[Sequence[Question], dict[str, Any], None]
"""An algorithm that yields questions, at most one a buyer, and is sent their responses."""


class InnerLoop:
    """Runs those steps. A repeated question draws a repeated response, which does no harm."""

    def __init__(self, steps: InnerLoopSteps) -> None:
        self._steps = steps
        self.turn = 0
        self._responses: dict[str, Response] = {}
        self.open: dict[str, Question] = {}
        """The questions that await a response, by buyer. With none, the loop has ended."""
        self._ask(next(steps, ()))

    def hear(self, response: Response) -> list[Question]:
        """Take a response, and return the questions that follow from it."""
        if response.turn != self.turn or self.open.pop(response.sender, None) is None:
            return []
        self._responses[response.sender] = response
        if self.open:
            return []
        try:
            self._ask(self._steps.send(self._responses))
        except StopIteration:
            return []
        return list(self.open.values())

    def _ask(self, questions: Sequence[Question]) -> None:
        self.turn, self._responses = self.turn + bool(questions), {}
        self.open = {str(q.to): q.model_copy(update={"turn": self.turn}) for q in questions}

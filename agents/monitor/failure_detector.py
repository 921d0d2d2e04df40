"""The monitor's failure detector: who is there, by last will and by timeout.

Silence is counted in ticks of the monitor's timer and not on the clock, so that a monitor which
was itself held up blames nobody for it.
"""

from collections import defaultdict
from collections.abc import Iterable

TICKS_A_TIMEOUT = 50
"""More ticks time a silence more finely, and wake the monitor more often."""
TIMEOUTS_TO_GIVE_UP = 6
"""More let a lost agent take longer to restart, and delay the end of a run that it has left."""
_TICKS_BEFORE_PROBING = 10
"""Earlier probes give a live agent more chances to answer through loss, and add messages."""
_TICKS_BEFORE_GIVING_UP = TIMEOUTS_TO_GIVE_UP * TICKS_A_TIMEOUT


class FailureDetector:
    def __init__(self) -> None:
        self.lost: set[str] = set()
        self._incarnations: dict[str, str] = {}
        self._hosted: dict[str, set[str]] = defaultdict(set)
        self._silence: dict[str, int] = {}

    def hear(self, agent: str, incarnation: str) -> bool:
        """Note a sign of life. True if the agent is back, or is not the one it was."""
        self._silence.pop(agent, None)
        known = self._incarnations.get(agent)
        if known != incarnation:
            self._incarnations[agent] = incarnation
            self._hosted[_host_of(incarnation)].add(agent)
        changed = agent in self.lost or known not in (None, incarnation)
        self.lost.discard(agent)
        return changed

    def hear_will(self, sender: str, incarnation: str) -> set[str]:
        """Act on the last will of an agent or of its whole host. Returns who is newly lost."""
        if sender == _host_of(incarnation):
            hosted = self._hosted.get(sender, ())
            dead = {agent for agent in hosted if _host_of(self._incarnations[agent]) == sender}
        else:
            dead = {sender} if self._incarnations.get(sender) == incarnation else set()
        dead -= self.lost
        self.lost |= dead
        return dead

    def tick(self, awaited: Iterable[str]) -> set[str]:
        """Count a tick of silence against the awaited and the lost. Returns who is newly lost."""
        silence = self._silence
        self._silence = {agent: silence.get(agent, 0) + 1 for agent in (*awaited, *self.lost)}
        overdue = {agent for agent, ticks in self._silence.items() if ticks >= TICKS_A_TIMEOUT}
        overdue -= self.lost
        self.lost |= overdue
        return overdue

    def restart_clock(self, agents: Iterable[str]) -> None:
        for agent in agents:
            self._silence.pop(agent, None)

    def to_probe(self) -> set[str]:
        quiet = {agent for agent, ticks in self._silence.items() if ticks >= _TICKS_BEFORE_PROBING}
        return quiet | self.lost

    def given_up(self) -> set[str]:
        return {a for a in self.lost if self._silence.get(a, 0) >= _TICKS_BEFORE_GIVING_UP}


def _host_of(incarnation: str) -> str:
    return incarnation.partition(".")[0]

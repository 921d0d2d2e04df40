"""The monitor's failure detector: who is there, by last will and by timeout.

An agent is lost once it has been silent for the failure timeout, and has also left unanswered

    max(10, 5·(the most probes that any living agent has needed lately))

probes in a row. Loss, bursts and delay all show in that one count. Where it is high, probes follow
each other faster, so that the timeout stretches only when they cannot.

Silence is counted in ticks of the monitor's timer and not on the clock, and a probe waits until the
monitor's process has caught up with its messages. So a monitor that is held up blames nobody.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

TICKS_A_TIMEOUT = 50
"""More ticks time a silence more finely, and wake the monitor more often."""
TIMEOUTS_TO_GIVE_UP = 6
"""More let a lost agent take longer to restart, and delay the end of a run that it has left."""
_TICKS_BEFORE_PROBING = 10
"""Earlier probes give a live agent more chances to answer through loss, and add messages."""
_TICKS_BEFORE_GIVING_UP = TIMEOUTS_TO_GIVE_UP * TICKS_A_TIMEOUT
_LEAST_PROBES, _MARGIN = 10, 5
"""More take fewer living agents for dead, and under heavy loss notice a death later."""
_MEMORY = 0.9
"""What a round leaves of the count. More remembers rarer bursts, and past outages too."""


class FailureDetector:
    def __init__(self) -> None:
        self.lost: set[str] = set()
        self._incarnations: dict[str, str] = {}
        self._hosted: dict[str, set[str]] = defaultdict(set)
        self._silence: dict[str, int] = {}
        self._unanswered: Counter[str] = Counter()
        self._most_needed = 0.0

    def hear(self, agent: str, incarnation: str) -> bool:
        """Note a sign of life. True if the agent is back, or is not the one it was."""
        self._silence.pop(agent, None)
        is_news = self._unanswered or self.lost or self._incarnations.get(agent) != incarnation
        if not is_news:
            return False
        probes, known = self._unanswered.pop(agent, 0), self._incarnations.get(agent)
        restarted = known not in (None, incarnation)
        if known != incarnation:
            self._incarnations[agent] = incarnation
            self._hosted[_host_of(incarnation)].add(agent)
        if probes > self._most_needed and not restarted:
            self._most_needed = probes
        if agent in self.lost:
            self.lost.remove(agent)
            return True
        return restarted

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

    def tick(self, awaited: Iterable[str]) -> None:
        """Count a tick of silence against the awaited and the lost."""
        silence = self._silence
        self._silence = {agent: silence.get(agent, 0) + 1 for agent in (*awaited, *self.lost)}

    def time_out(self) -> set[str]:
        """Returns who is newly lost."""
        silent = (agent for agent, ticks in self._silence.items() if ticks >= TICKS_A_TIMEOUT)
        overdue = set(filter(self.has_had_its_chances, silent)) - self.lost
        self.lost |= overdue
        return overdue

    def restart_clock(self, agents: Iterable[str]) -> None:
        for agent in agents:
            self._silence.pop(agent, None)
            self._unanswered.pop(agent, None)

    def to_probe(self) -> set[str]:
        quiet = {agent for agent, ticks in self._silence.items() if ticks >= _TICKS_BEFORE_PROBING}
        return quiet | self.lost

    def probed(self, agents: Iterable[str]) -> None:
        self._unanswered.update(agents)

    @property
    def ticks_between_probes(self) -> float:
        return min((TICKS_A_TIMEOUT - _TICKS_BEFORE_PROBING - 1) / self._enough_probes, 1)

    def has_had_its_chances(self, agent: str) -> bool:
        return self._unanswered[agent] >= self._enough_probes

    def forget(self, *, everything: bool = False) -> None:
        """Let what the network was like fade, as a round ends."""
        self._most_needed *= 0 if everything else _MEMORY

    def given_up(self) -> set[str]:
        silent = (a for a in self.lost if self._silence.get(a, 0) >= _TICKS_BEFORE_GIVING_UP)
        return {agent for agent in silent if self._unanswered[agent] >= 2 * self._enough_probes}

    @property
    def _enough_probes(self) -> float:
        return max(_MARGIN * self._most_needed, _LEAST_PROBES)


def _host_of(incarnation: str) -> str:
    return incarnation.partition(".")[0]

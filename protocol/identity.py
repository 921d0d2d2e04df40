"""Who is who on the wire. An id is a role and a number, never a name from the scenario."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Container, Iterable
from functools import lru_cache
from typing import Annotated, Self

from pydantic import Field, RootModel, StringConstraints, model_validator

TRADING_ROLES = ("user", "source", "link", "base-station", "power-module", "air")

# A host speaks under the role that it carries, so that a broker's ACL can hold it to that role.
_ROLE = rf"(({'|'.join(TRADING_ROLES)})(-host)?|monitor|host)"
_NUMBER = r"(0|[1-9][0-9]{0,14})"

AgentId = Annotated[str, StringConstraints(pattern=rf"^{_ROLE}-{_NUMBER}$")]
Life = Annotated[str, StringConstraints(pattern=rf"^{_ROLE}-{_NUMBER}\.{_NUMBER}$")]
RunId = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_-]{1,40}$")]

MONITOR = "monitor-0"
DISPATCHER = "monitor-1"


def agent_id(role: str, number: int) -> str:
    return f"{role}-{number}"


def agents_for(members: Iterable[tuple[str, int]], agents: Container[str]) -> frozenset[str]:
    """Those of the agents that answer for these rows, which must not split a cohort."""
    return frozenset(agent for member in members if (agent := agent_id(*member)) in agents)


@lru_cache(maxsize=1 << 18)
def split_id(agent: str) -> tuple[str, int]:
    role, _, number = agent.rpartition("-")
    return role, int(number)


def is_consumer(agent: str) -> bool:
    return agent.startswith(("user-", "source-"))


_Number = Annotated[int, Field(ge=0)]


class Roster(RootModel[dict[str, list[tuple[_Number, _Number]]]]):
    """A set of agents: for each role, ascending ranges of numbers, both ends included."""

    @classmethod
    def of(cls, agents: Iterable[str]) -> Self | None:
        """The roster of the agents, or None if there are none."""
        ranges: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for role, number in sorted(map(split_id, agents)):
            spans = ranges[role]
            first = spans.pop()[0] if spans and spans[-1][1] == number - 1 else number
            spans.append((first, number))
        return cls(dict(ranges)) if ranges else None

    def __contains__(self, agent: str) -> bool:
        role, number = split_id(agent)
        spans = self.root.get(role, ())
        after = bisect_right(spans, (number, float("inf")))
        return after > 0 and number <= spans[after - 1][1]

    def among(self, agents: Collection[str]) -> list[str]:
        """Those of the agents that it has. A peer's roster may be far longer than they are."""
        ranges = [(role, *span) for role, spans in self.root.items() for span in spans]
        if sum(last - first + 1 for _, first, last in ranges) > len(agents):
            return [agent for agent in agents if agent in self]
        ids = (agent_id(role, n) for role, first, last in ranges for n in range(first, last + 1))
        return [agent for agent in ids if agent in agents]

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        for spans in self.root.values():
            ends = [end for span in spans for end in span]
            if ends != sorted(ends):
                raise ValueError("ranges must ascend")
        return self


def named(agent: str, roster: Roster | None) -> bool:
    return roster is not None and agent in roster

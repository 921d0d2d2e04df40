"""A pricing agent: the hooks that a role fills in. The mode's driver decides when each is called.

It buys from sellers, sells to buyers, or both. An exchange of prices calls the hooks in this order:

    inner_loop(prices)      any questions to single buyers, before it can name a price
    offer(prices)           its own prices, given those of its sellers
    decide(exchange)        its subproblem, given those prices and its buyers' replies
    answer(plan)            its bid or demand, to its sellers
    learn(plan)             the update of its prices, or of whatever else it keeps
    settle(plan, granted)   its grants to its buyers, and its terms of the certificate

Free mode has no `inner_loop` and no `settle`. It adds `carry`, `rates` and `allot`.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from ...model.arrays import Floats
from ...protocol.identity import Roster
from ...protocol.messages import Answer, Quote, Response, Settlement
from ...protocol.topics import Channel
from .agent import Agent, Context, Effect
from .async_driver import AsyncDriver
from .exchange import Exchange, R
from .free_driver import FreeDriver
from .inner_loop import InnerLoopSteps
from .local_terms import LocalTerms
from .sync_driver import SyncDriver

Plan = TypeVar("Plan")

_DRIVERS = {"sync": SyncDriver, "async": AsyncDriver, "free": FreeDriver}


class PricingAgent(Agent, Generic[R, Plan]):
    hears: ClassVar[Mapping[str, Sequence[str]]] = {}
    """By the role of a seller or buyer, the kinds that it publishes for anyone."""
    is_told: ClassVar[Mapping[str, Sequence[str]]] = {}
    """The same for the kinds that it addresses to this agent."""
    needs_call = False
    """Whether it must know a round's conditions, although it sells nothing."""
    learns_once_a_round_trip = False
    """In free mode, whether what it learns, such as a proximal centre, must wait for the loop."""
    round_trip_ended = True
    """In free mode, whether one has since its last tick."""

    def __init__(
        self,
        agent_id: str,
        context: Context,
        sellers: Sequence[str] = (),
        buyers: Mapping[str, int] | None = None,
        supply: float = 0.0,
    ) -> None:
        """`buyers` gives the number of users or sources that each answers for."""
        Agent.__init__(self, agent_id, context)
        self.sellers, self.supply = sellers, supply
        self.grantors = len(sellers)
        """How many of its sellers send a grant."""
        self.buyers = dict(buyers or {})
        """Those who take part at present."""
        self.absent: Roster | None = None
        self._driver = _DRIVERS[context.mode](self, sells=buyers is not None)

    def inner_loop(self, prices: Mapping[str, Any]) -> InnerLoopSteps | None:
        """The questions that must be answered before it can make its offers."""

    def respond(self, question: Any) -> Response:
        raise NotImplementedError

    def offer(self, prices: Mapping[str, Any]) -> Sequence[Quote]:
        return []

    def next_offer(self, exchange: Exchange[R], buyer: str) -> Sequence[Quote]:
        """Offers that replace the last ones, now that one buyer has replied."""
        return []

    @abstractmethod
    def decide(self, exchange: Exchange[R]) -> Plan:
        """Work out what the exchange calls for, without changing any state."""

    def answer(self, plan: Plan) -> Sequence[Answer]:
        return ()

    def learn(self, plan: Plan) -> None:
        """Update prices, or whatever else the agent keeps from one exchange to the next."""

    @abstractmethod
    def settle(self, plan: Plan, granted: Mapping[str, Any]) -> LocalTerms: ...

    def carry(self, replies: Mapping[str, R], seconds: float) -> None:
        """In free mode: this much time has passed under this demand."""

    def rates(self, plan: Plan) -> Floats | float | None:
        """In free mode: those that its users or sources ask for, which go out with its answer."""

    def allot(self, plan: Plan) -> Sequence[Settlement]:
        """In free mode: what it gives its buyers at once, without a word from its sellers."""
        return ()

    def conditions_changed(self) -> None:
        """Some supply has changed, or who takes part."""

    def enter_slot(self, slot: int, kept: int | None) -> None:
        """Take note of a call's slot, and of the round whose allocation stands."""

    def channels(self) -> Iterable[Channel]:
        return self._driver.channels()

    def start(self, now: float) -> Sequence[Effect]:
        return self._driver.start(now)

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        return self._driver.receive(message, now)

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        return self._driver.wake(timer, now)

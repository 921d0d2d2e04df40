"""`Trader`, the released name of `PricingAgent`, with its own names for attributes and hooks."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..agents.core.agent import Context
from ..agents.core.exchange import R
from ..agents.core.inner_loop import InnerLoopSteps
from ..agents.core.pricing_agent import Plan, PricingAgent

_RELEASED_NAMES = {"sellers": "suppliers", "buyers": "customers", "inner_loop": "inquire"}


class Trader(PricingAgent[R, Plan]):
    """Its driver sees it through a proxy, so a subclass may use today's names for its own ends."""

    suppliers: Sequence[str]
    customers: dict[str, int]

    def __init__(
        self,
        agent_id: str,
        context: Context,
        suppliers: Sequence[str] = (),
        customers: Mapping[str, int] | None = None,
        supply: float = 0.0,
    ) -> None:
        proxy: Any = _UnderTodaysNames(self)
        PricingAgent.__init__(proxy, agent_id, context, suppliers, customers, supply)

    def inquire(self, prices: Mapping[str, Any]) -> InnerLoopSteps | None:
        """See `PricingAgent.inner_loop`."""

    def next_offer(self, exchange: Any, customer: str) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        return super().next_offer(exchange, customer)


class _UnderTodaysNames:
    def __init__(self, trader: Trader[Any, Any]) -> None:
        vars(self)["_trader"] = trader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._trader, _RELEASED_NAMES.get(name, name))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._trader, _RELEASED_NAMES.get(name, name), value)

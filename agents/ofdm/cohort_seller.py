"""A power module whose users answer in cohorts.

Each user still has a price, a demand and a grant of its own, and the method sees only users. This
joins the messages for one cohort, and splits those from it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from ...protocol.messages import Answer, Message, Response
from ...protocol.ofdm import Allotment, Demands, RateGrants, RateOffer, RatePrices
from ...protocol.pricing import Price
from ..core.agent import AgentConfig, Context
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from .power_module import PowerModule


class CohortSellerConfig(AgentConfig):
    module: Annotated[SerializeAsAny[AgentConfig], BeforeValidator(AgentConfig.of_its_kind)]
    cohorts: dict[str, list[str]]
    """The members of each."""

    @property
    def thinking_time(self) -> float:
        return self.module.thinking_time

    def build(self, context: Context) -> "CohortSeller":
        return CohortSeller(self, context)


class CohortSeller(PricingAgent[Any, Any]):
    hears = {**PowerModule.hears, "user": ["demand", "demands"]}
    is_told = {"base-station": ["power-question"]}

    def __init__(self, config: CohortSellerConfig, context: Context) -> None:
        module = config.module.build(context)
        assert isinstance(module, PowerModule)
        sizes = {cohort: len(members) for cohort, members in config.cohorts.items()}
        super().__init__(config.id, context, module.sellers, sizes)
        self._module, self._cohorts, self.thinks_long = module, config.cohorts, module.thinks_long

    @property
    def module(self) -> PowerModule[Any]:
        self._module.round = self.round
        return self._module

    def conditions_changed(self) -> None:
        module = self.module
        module.absent = self.absent
        module.buyers = {user: 1 for cohort in self.buyers for user in self._cohorts[cohort]}
        module.conditions_changed()

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self.module.enter_slot(slot, kept)

    def respond(self, question: Any) -> Response:
        return self.module.respond(question)

    def offer(self, prices: Mapping[str, Price]) -> list[Any]:
        def join(cohort: str, offers: list[Price]) -> RatePrices:
            parts = [RateOffer(price=o.price, share=o.share, supply=o.supply) for o in offers]
            return RatePrices(**self.envelope(), to=cohort, offers=parts)

        return [*self._joined(self.module.offer(prices), join)]

    def decide(self, exchange: Exchange[Any]) -> Any:
        replies = {}
        for cohort, reply in exchange.replies.items():
            loads = reply.members if isinstance(reply, Demands) else [reply]
            replies.update(zip(self._cohorts[cohort], cycle(loads)))
        offers = [own for offer in exchange.offers for own in self._split(offer)]
        return self.module.decide(replace(exchange, offers=offers, replies=replies))

    def answer(self, plan: Any) -> Sequence[Answer]:
        return self.module.answer(plan)

    def learn(self, plan: Any) -> None:
        self.module.learn(plan)

    def settle(self, plan: Any, granted: Mapping[str, Any]) -> LocalTerms:
        def join(cohort: str, grants: list[Allotment]) -> RateGrants:
            parts = [{key: getattr(g, key) for key in Allotment.model_fields} for g in grants]
            return RateGrants(**self.envelope(), to=cohort, grants=[Allotment(**p) for p in parts])

        terms = self.module.settle(plan, granted)
        return replace(terms, grants=[*self._joined(terms.grants, join)])

    def _joined(
        self, messages: Sequence[Message], join: Callable[[str, list[Any]], Message]
    ) -> Iterator[Any]:
        by_user = {message.to: message for message in messages}
        for cohort in self.buyers if by_user else ():
            parts = [by_user[user] for user in self._cohorts[cohort]]
            yield join(cohort, parts) if len(parts) > 1 else parts[0]

    def _split(self, offer: Price | RatePrices) -> list[Price]:
        if isinstance(offer, Price):
            return [offer]
        return [
            Price(**self.envelope(), to=user, step=offer.step, **dict(part))
            for user, part in zip(self._cohorts[str(offer.to)], offer.offers, strict=True)
        ]

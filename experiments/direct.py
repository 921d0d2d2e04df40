"""The rounds of sync mode as a plain loop over the agents' hooks, with no broker.

It gives the iterates of a real run several times as fast, and so serves the search for a step.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from typing import Any, cast

from ..agents.core.agent import Agent, Context
from ..agents.core.build import Build, BuildOptions
from ..agents.core.exchange import Exchange
from ..agents.core.pricing_agent import PricingAgent
from ..emulator.algorithms import rules_of
from ..emulator.protocols import build_scenario
from ..emulator.settings import RunSettings
from ..protocol.control import Terms
from ..scenario.scenario import Scenario


def build_of(scenario: Scenario, settings: RunSettings) -> Build:
    """Raises `InputError` if the method refuses the scenario."""
    rules = rules_of(scenario, settings)
    options = BuildOptions(
        settings.method, settings.step, settings.tolerance, settings.cohort, rules=rules
    )
    return build_scenario(scenario, options)


def agents_of(scenario: Scenario, settings: RunSettings) -> list[Agent]:
    context = Context("direct", "host-0.0")
    return [config.build(context) for config in build_of(scenario, settings).configs]


def takes_turns(agents: Sequence[Agent]) -> bool:
    """Whether a seller asks its buyers one by one, so that cohorts would change the algorithm."""
    return any(isinstance(a, PricingAgent) and _overrides(a, "next_offer") for a in agents)


def can_drive(agents: Sequence[Agent]) -> bool:
    """Whether a round is just offers down, answers up, and grants down. A plug-in's may be more."""
    return all(
        isinstance(agent, PricingAgent)
        and type(agent).__module__.startswith("shadowprice.")
        and not _overrides(agent, "receive", "inner_loop", "next_offer")
        for agent in agents
    )


def _overrides(agent: Agent, *hooks: str) -> bool:
    return any(getattr(type(agent), hook) is not getattr(PricingAgent, hook) for hook in hooks)


def rounds(agents: Sequence[Agent]) -> Iterator[dict[str, Terms]]:
    """Each round's terms of the certificate, by agent."""
    by_id = {agent.id: cast(PricingAgent[Any, Any], agent) for agent in agents}
    order = TopologicalSorter({name: agent.sellers for name, agent in by_id.items()})
    sellers_first = [by_id[name] for name in order.static_order()]
    while True:
        exchanges: dict[str, Exchange[Any]] = {name: Exchange() for name in by_id}
        for agent in sellers_first:
            agent.round, exchange = agent.round + 1, exchanges[agent.id]
            exchange.offers = agent.offer(exchange.prices) if agent.buyers else ()
            for offer in exchange.offers:
                for buyer in [offer.to] if offer.to else agent.buyers:
                    exchanges[buyer].prices[agent.id] = offer
        plans = {}
        for agent in reversed(sellers_first):
            plan = plans[agent.id] = agent.decide(exchanges[agent.id])
            for answer in agent.answer(plan):
                for seller in [answer.to] if answer.to else agent.sellers:
                    if (reply := answer.reply_to(seller)) is not None:
                        exchanges[seller].replies[agent.id] = reply
            agent.learn(plan)
        terms, granted = {}, defaultdict[str, dict[str, Any]](dict)
        for agent in sellers_first:
            local = agent.settle(plans[agent.id], granted[agent.id])
            for grant in local.grants:
                for buyer in [grant.to] if grant.to else agent.buyers:
                    granted[buyer][agent.id] = grant
            terms[agent.id] = local.terms(agent.envelope(), agent.context.incarnation, None)
        yield terms

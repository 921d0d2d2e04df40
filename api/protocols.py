"""What another package builds a protocol from. docs/contributing.md shows how."""

from ..agents.core.agent import AgentConfig, Context
from ..agents.core.build import Build
from ..agents.core.exchange import Exchange
from ..agents.core.local_terms import LocalTerms
from ..agents.core.pricing_agent import PricingAgent
from ..emulator.protocols import Protocol
from ..model.constraint import Constraint
from ..model.dual_function import DualTerms, Multipliers
from ..model.problem import Conditions, Population, Problem, Quantity
from ..model.utilities.family import Utilities
from ..model.utilities.preferences import Preferences
from ..oracles.solution import Goal, Solution
from ..protocol.control import Resource
from ..protocol.messages import Answer, Quote, Reply, Settlement
from ..scenario.document import Document
from ..scenario.tables.table import Table
from ..scenario.tables.utilities import UTILITY_KEYS, read_utilities
from .aliases import Trader

# The released names.
Account, Briefing, Cast = LocalTerms, AgentConfig, Build

__all__ = [
    "UTILITY_KEYS",
    "Account",
    "AgentConfig",
    "Answer",
    "Briefing",
    "Build",
    "Cast",
    "Conditions",
    "Constraint",
    "Context",
    "Document",
    "DualTerms",
    "Exchange",
    "Goal",
    "LocalTerms",
    "Multipliers",
    "Population",
    "Preferences",
    "PricingAgent",
    "Problem",
    "Protocol",
    "Quantity",
    "Quote",
    "Reply",
    "Resource",
    "Settlement",
    "Solution",
    "Table",
    "Trader",
    "Utilities",
    "read_utilities",
]

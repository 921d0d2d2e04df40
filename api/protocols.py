"""What another package builds a protocol from. docs/contributing.md shows how."""

from ..agents.account import Account
from ..agents.agent import Briefing, Context
from ..agents.exchange import Exchange
from ..agents.trader import Trader
from ..emulator.cast import Cast
from ..emulator.protocols import Protocol
from ..model.problem import Conditions, Population, Problem, Quantity
from ..model.reading.document import Document
from ..model.reading.table import Table
from ..model.utilities.family import Utilities
from ..model.utilities.preferences import UTILITY_KEYS, Preferences, read_utilities
from ..oracles.solution import Goal, Solution
from ..protocol.control import Resource
from ..protocol.messages import Answer, Quote, Reply, Settlement

__all__ = [
    "UTILITY_KEYS",
    "Account",
    "Answer",
    "Briefing",
    "Cast",
    "Conditions",
    "Context",
    "Document",
    "Exchange",
    "Goal",
    "Population",
    "Preferences",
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

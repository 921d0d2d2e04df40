"""Building the agents of `end-to-end`."""

from itertools import chain

from ...model.end_to_end.problem import EndToEndProblem
from ..backbone import build as backbone
from ..backbone.build import add_links, add_sources
from ..core.build import Build
from ..ofdm.build import add_cells

METHODS = ("default",)
STEPPED = ()
RULES = ("price",)
TEXTBOOK = ("accelerated", "newton")


def build_agents(problem: EndToEndProblem, build: Build) -> None:
    add_links(problem, build, chain(add_sources(problem, build), add_cells(problem, build)))


scale = backbone.scale

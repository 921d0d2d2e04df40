"""`end-to-end`: links and OFDM cells."""

from collections.abc import Iterator

from ...model.end_to_end.problem import EndToEndProblem
from ..pages.figure import Figure
from ..view import view_of
from .ofdm import OfdmView


@view_of.register(EndToEndProblem)
class EndToEndView(OfdmView):
    def figures(self) -> Iterator[Figure]:
        yield from self.link_figures(self.problem.links)
        yield from super().figures()

"""`end-to-end`: links and OFDM cells. It also serves a network that has only one of the two."""

from collections.abc import Iterator

from ...model.network.problem import NetworkProblem
from ..pages.figure import Figure
from ..pages.topology import topology_chart
from ..view import view_of
from .ofdm import OfdmView


@view_of.register(NetworkProblem)
class EndToEndView(OfdmView):
    def pictures(self) -> Iterator[Figure]:
        if (links := self.problem.links).names:
            yield topology_chart(links.names, links.ends, self.problem.routes.paths, self.sellers)
        yield from super().pictures()

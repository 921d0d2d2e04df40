"""Building the sources that have several routes or bounds, and cohorts of links."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ....model.arrays import Ints
from ....model.backbone.multipath import MultipathProblem, MultipathSources
from ....model.backbone.problem import WiredProblem
from ....model.network.problem import NetworkProblem
from ....model.utilities.preferences import Preferences
from ....protocol.identity import agent_id
from ....protocol.messages import HUGE
from ...core.build import Build, BuildOptions
from .own_algorithm import OwnMultipathSourceConfig
from .primal_dual_link import LinkCohortConfig
from .primal_dual_source import PrimalDualSourceConfig

_FEW_LINKS = 1000
"""Up to here, each link is an agent at any `--cohort`. With more, more runs show each link's own
messages, and take longer."""
_VALUES_A_LINK, _VALUES_A_LOAD = 5, 12
"""What a link of a cohort, and a reply to a single link, add to a message."""
_BYTES_FOR_A_LINK = 250


def may_choose_the_rule(options: BuildOptions) -> bool:
    """Whether the default runs in rounds or async, and no outside program takes part."""
    return options.method == "default" and not (options.free or options.external)


def groups_links(problem: WiredProblem, build: Build) -> bool:
    """Only the default method, in rounds or async, has cohorts of links."""
    options, has_many = build.options, len(problem.links.names) > _FEW_LINKS
    return may_choose_the_rule(options) and options.cohort > 1 and has_many


def values_a_source(problem: NetworkProblem, most_hops: int, options: BuildOptions) -> int:
    """A cohort's demand has a reply for each single link that it crosses."""
    all_fit = len(problem.links.names) * _BYTES_FOR_A_LINK <= options.cohort_bytes
    return 2 if all_fit else _VALUES_A_LOAD * most_hops


def add_sources(problem: WiredProblem, build: Build) -> Iterator[tuple[str, list[int]]]:
    """On single links. Each cohort comes with the link of each of its hops."""
    for fields, rows, hops in _source_cohorts(problem, build, on_single_links=True):
        links = [agent_id("link", link) for link in np.unique(hops).tolist()]
        if build.options.method == "default":
            build.add(PrimalDualSourceConfig(**fields, links=links), rows)
        else:
            initial, rule = build.initial.get("source"), build.options.rules.get("rate")
            initial = None if initial is None else initial[rows.start : rows.stop].tolist()
            config = OwnMultipathSourceConfig(
                **fields, links=links, rule=rule, initial_rate=initial
            )
            build.add(config, rows)
        yield fields["id"], hops.tolist()


def add_sources_and_link_cohorts(problem: WiredProblem, build: Build) -> None:
    # Small cohorts on both sides would trade nearly a message a hop.
    options = replace(build.options, cohort=max(build.options.cohort, _FEW_LINKS))
    cohorts = [
        *replace(build, options=options).cohorts("link", len(problem.links.names), _VALUES_A_LINK)
    ]
    firsts = np.array([rows.start for _, rows in cohorts])
    buyers: list[list[str]] = [[] for _ in cohorts]
    for fields, rows, hops in _source_cohorts(problem, build, on_single_links=False):
        links = np.unique(hops)
        cohort_of = np.searchsorted(firsts, links, "right") - 1
        crossed, starts = np.unique(cohort_of, return_index=True)
        places = [part.tolist() for part in np.split(links - firsts[cohort_of], starts[1:])]
        sellers = [cohorts[cohort][0] for cohort in crossed]
        build.add(PrimalDualSourceConfig(**fields, links=sellers, places=places), rows)
        for cohort in crossed:
            buyers[cohort].append(fields["id"])
    crossing = np.bincount(problem.routes.hop_link, minlength=problem.routes.links)
    for (cohort, rows), its_buyers in zip(cohorts, buyers, strict=True):
        own, initial = slice(rows.start, rows.stop), build.initial.get("link")
        config = LinkCohortConfig(
            id=cohort,
            capacity=problem.links.capacity[own].tolist(),
            crossing=crossing[own].tolist(),
            buyers=its_buyers,
            initial_price=None if initial is None else initial[own].tolist(),
        )
        build.add(config, rows)


def _source_cohorts(
    problem: WiredProblem, build: Build, *, on_single_links: bool
) -> Iterator[tuple[dict[str, Any], range, Ints]]:
    """Each one's config but for its sellers, its rows, and the link of each of its hops."""
    sources, routes = MultipathSources.of(problem.sources), problem.routes
    first_route = np.append(sources.sets.first, len(sources.paths))
    first_hop = np.append(0, np.cumsum(routes.hops))
    values = 2 + int(sources.counts.max())
    if on_single_links:
        most_hops = int(np.diff(first_hop[first_route]).max())
        values = max(values, values_a_source(problem, most_hops, build.options))
    for cohort, rows in build.cohorts("source", len(sources.counts), values):
        own = slice(rows.start, rows.stop)
        starts = first_hop[first_route[rows.start] : first_route[rows.stop] + 1]
        hops = routes.hop_link[starts[0] : starts[-1]]
        positions = np.unique(hops, return_inverse=True)[1].tolist()
        fields = {
            "id": cohort,
            "paths": [positions[a:b] for a, b in pairwise((starts - starts[0]).tolist())],
            "counts": sources.counts[own].tolist(),
            "preferences": Preferences.of(sources.utilities[own]),
            "min_rate": sources.min_rate[own].tolist(),
            "max_rate": np.minimum(sources.max_rate[own], HUGE).tolist(),
            "series": {key: values[:, own].tolist() for key, values in sources.series.items()},
            "tolerance": build.options.tolerance,
            "reports_routes": isinstance(problem, MultipathProblem),
        }
        yield fields, rows, hops

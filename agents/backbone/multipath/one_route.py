"""Sources that were given a choice of routes, but have one each and no bounds."""

from collections.abc import Mapping
from dataclasses import replace

from ....protocol.backbone import VirtualBuffer
from ...core.agent import Context
from ...core.local_terms import LocalTerms
from ..source import Plan, Source, SourceConfig


class OneRouteSourceConfig(SourceConfig):
    def build(self, context: Context) -> "OneRouteSource":
        return OneRouteSource(self, context)


class OneRouteSource(Source):
    def settle(self, plan: Plan, granted: Mapping[str, VirtualBuffer]) -> LocalTerms:
        terms = super().settle(plan, granted)
        rate = (terms.allocation or {})["source_rate"]
        return replace(terms, allocation={"source_rate": rate, "path_rate": rate})

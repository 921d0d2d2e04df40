"""A certificate, worked out again from the scenario.

With x the allocation and p the multipliers that the agents ended on:

    x meets each of the problem's constraints
    each agent's utility is U(x), and its payment x·U'(x)
    each agent's term of the bound is at least its term of the dual function D(p)

The true objective is that of the rates which the allotted powers and shares carry. All of this is
arithmetic on whole arrays, and costs about as much as the agents' own part of one round.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ...agents.monitor.certificate import Certificate
from ...common.errors import enumerate_some, quote
from ...model.arrays import Flags, Floats
from ...model.certificate import relative_gap
from ...model.constraint import Constraint, difference
from ...model.dual_function import DualTerms, Multipliers
from ...model.problem import Conditions, Problem
from ...protocol.identity import is_consumer, split_id
from ..result import Record
from ..result_builder import ResultBuilder

_ROUNDING = 1e-9
"""The least fraction by which two ways to one number may differ."""
_MOST_FINDINGS = 20
"""Of one kind."""
_USUAL_FACTORS = {1 / math.log(2): "bits or log2 for nats", 1e3: "milli-units", 1e-3: "kilo-units"}

Kind = Literal["infeasible", "differs", "misreports"]


@dataclass(frozen=True)
class Finding:
    """An agent `differs` if it follows another utility or channel than its row's. It `misreports`
    if it adds something false to the certificate."""

    kind: Kind
    role: str
    name: str
    field: str
    stated: float
    source: str
    expected: float
    cause: str = ""

    @property
    def who(self) -> str:
        if not self.role:
            return f"the sellers ({self.name})"
        return f"link {quote(self.name)}" if self.role == "link" else quote(self.name)

    @property
    def difference(self) -> str:
        ratio = self.stated / self.expected if self.expected else math.nan
        usual = (why for factor, why in _USUAL_FACTORS.items() if abs(ratio / factor - 1) < 1e-4)
        hint = next((f"{ratio:.4g} times as much: {why}?" for why in usual), self.cause)
        text = difference(self.field, self.stated, self.source, self.expected)
        return f"{text} ({hint})" if hint else text

    def __str__(self) -> str:
        return f"for {self.who}, {self.difference}"


class Recomputation:
    """Of a certificate that has an allocation."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        problem: Problem,
        rows: Mapping[str, range],
        certificate: Certificate,
        of_slot: Conditions,
        tolerance: float,
    ) -> None:
        results, self._certificate, self._rows = ResultBuilder(problem, rows), certificate, rows
        conditions, self._names = results.conditions(certificate, of_slot), results.names
        self._allocation = results.allocation(certificate)
        if certificate.absent or certificate.supply or certificate.slot is not None:
            self._allocation = problem.without_absent_rows(self._allocation, conditions)
            problem = problem.under(conditions)
        self._problem, self._allowance = problem, allowance_at(tolerance)
        self._payment = certificate.primal.payment if certificate.primal else 0.0
        self._objective, self._bound = certificate.objective, math.inf
        self._carried = dict(self._allocation)
        self.too_high: list[Finding] = []
        """The terms of the bound that are true, but hold the gap open."""
        self.knows_objective = False
        """A plug-in's problem need not say what an allocation is worth."""
        self.findings = [*self._check_allocation()]
        self.findings += self._check_objective()
        self.findings += self._check_bound()

    def figures(self) -> Record:
        """For the result. A figure that does not exist is None."""
        sign, objective, bound = self._problem.sign, self._objective, self._bound
        has_objective = math.isfinite(objective)
        return Record(
            feasible=all(finding.kind != "infeasible" for finding in self.findings),
            objective=sign * objective if has_objective else None,
            bound=sign * bound if math.isfinite(bound) else None,
            gap=relative_gap(objective, bound, self._payment) if has_objective else None,
            findings=[
                Record(who=f.name, field=f.field, stated=f.stated, expected=f.expected)
                for f in self.findings
            ],
        )

    def _check_allocation(self) -> Iterator[Finding]:
        allowance = self._allowance
        for constraint in self._problem.constraints_at(self._allocation):
            yield from self._breaches(constraint, constraint.violated(allowance), "infeasible")
            yield from self._breaches(constraint, constraint.understated(allowance), "differs")
            if constraint.field == "rate":
                self._carried["rate"] = constraint.nearest

    def _breaches(self, c: Constraint, where: Flags, kind: Kind) -> Iterator[Finding]:
        name = self._problem.populations[c.role].name
        for row in np.flatnonzero(where)[:_MOST_FINDINGS].tolist():
            stated, limit = c.stated.item(row), c.limit.item(row)
            yield Finding(kind, c.role, name(row), c.field, stated, c.source, limit, c.cause(row))

    def _check_objective(self) -> Iterator[Finding]:
        stated = self._objective, self._payment
        right = self._problem.objective_and_scale(self._carried)
        if right is None:
            return
        self.knows_objective, (self._objective, self._payment) = True, right
        yield from (of_consumers := [*self._check_consumers()])
        if self.findings or of_consumers:  # They account for the sums.
            return
        for field, total, true in zip(("utility", "payment"), stated, right, strict=True):
            if abs(total - true) > self._allowance * (abs(true) + self._payment):
                yield self._of_sellers(f"the sum of {field}", total, "the allocation gives", true)

    def _check_consumers(self) -> Iterator[Finding]:
        if (flows := self._problem.flows) is None:
            return
        rate, terms = flows.rates(self._allocation), self._certificate.allocation
        utility, payment = flows.utilities.value(rate), flows.utilities.payment(rate)
        least = _ROUNDING * self._payment
        for field, by_flow in {"utility": utility, "payment": payment}.items():
            kind = "differs" if field == "utility" else "misreports"
            stated = np.array([getattr(terms[agent], field) for agent in self._consumers], float)
            right, size = self._sums(by_flow), self._sums(np.abs(by_flow) + payment) + least
            wrong = ~(np.abs(stated - right) <= self._allowance * size)
            yield from self._at(wrong, kind, field, stated, "at that rate its row gives", right)

    def _of_sellers(self, field: str, stated: float, source: str, right: float) -> Finding:
        sellers = self._names(a for a in self._certificate.allocation if not is_consumer(a))
        return Finding("misreports", "", enumerate_some(sellers, 3), field, stated, source, right)

    def _at(
        self, where: Flags, kind: Kind, field: str, stated: Floats, source: str, right: Floats
    ) -> Iterator[Finding]:
        for at in np.flatnonzero(where)[:_MOST_FINDINGS].tolist():
            agent = self._consumers[at]
            role, name = split_id(agent)[0], enumerate_some(self._names([agent]), 1)
            yield Finding(kind, role, name, field, stated.item(at), source, right.item(at))

    def _check_bound(self) -> Iterator[Finding]:
        certificate, dual = self._certificate, self._dual_terms()
        self._bound = claimed = certificate.dual.bound if certificate.dual else math.inf
        if dual is None:
            return
        for premise in dual.premises:
            yield from self._breaches(premise, premise.violated(self._allowance), "differs")
        stated = np.array([certificate.dual_terms.get(agent, 0.0) for agent in self._consumers])
        right, of_sellers = self._sums(dual.flows), claimed - math.fsum(stated)
        sellers = of_sellers if dual.sellers is None else dual.sellers
        self._bound = float(right.sum() + sellers)
        slack = self._allowance * self._payment + _ROUNDING * (np.abs(right).sum() + abs(sellers))
        source = "at those prices its row gives"
        own_slack = self._allowance * (np.abs(right) + self._payment / len(right))
        yield from self._at(
            right - stated > own_slack, "misreports", "bound", stated, source, right
        )
        if sellers - of_sellers > slack:
            yield self._of_sellers("the sum of bound", of_sellers, "their prices give", sellers)
        holds_open = stated - right > np.maximum(own_slack, (claimed - certificate.objective) / 2)
        self.too_high = [*self._at(holds_open, "misreports", "bound", stated, source, right)]

    def _dual_terms(self) -> DualTerms | None:
        if (sums := self._certificate.dual) is None:
            return None
        stated = {
            split_id(seller): {"price": [resource.price], "band_prices": resource.band_prices or []}
            for seller, resource in sums.resources.items()
        }
        for seller, arguments in sums.evaluated_at.items():
            stated[split_id(seller)] = stated.get(split_id(seller), {}) | arguments
        return self._problem.dual_terms_at(Multipliers(stated))

    @cached_property
    def _consumers(self) -> list[str]:
        """Those who take part, in the order of the flows."""
        return sorted(filter(is_consumer, self._certificate.allocation), key=split_id)

    def _sums(self, by_flow: Floats) -> Floats:
        """For each of those, over its rows."""
        sizes = np.array([len(self._rows[agent]) for agent in self._consumers], np.intp)
        return np.add.reduceat(by_flow, np.cumsum(sizes) - sizes)


def allowance_at(tolerance: float) -> float:
    """The fraction by which a stated number may be off. Six digits meet the default tolerance."""
    return min(max(tolerance / 10, _ROUNDING), 1e-5)

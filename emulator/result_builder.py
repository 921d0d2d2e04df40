"""From the monitor's outcome, which speaks of agents, to a result, which speaks of rows."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..agents.monitor.certificate import Certificate, Sums
from ..agents.monitor.events import Outcome
from ..common.text import count
from ..model.problem import Allocation, Conditions, Problem
from ..protocol.identity import split_id
from .result import Record, Result

_AS_GOOD_AS_FREE = 1e-12
"""Of all payments. A rule that multiplies its price never gets it to 0 exactly."""


class ResultBuilder:
    def __init__(self, problem: Problem, rows: Mapping[str, range]) -> None:
        self._problem, self._rows, self._populations = problem, rows, problem.populations

    def names(self, agents: Iterable[str]) -> list[str]:
        return [
            self._populations[split_id(agent)[0]].name(row)
            for agent in sorted(agents, key=split_id)
            for row in self._rows[agent]
        ]

    def conditions(self, certificate: Certificate, of_slot: Conditions) -> Conditions:
        """Those under which a certificate's allocation was made."""
        absent = {role: np.zeros(p.size, bool) for role, p in self._populations.items()}
        for agent in certificate.absent:
            rows = self._rows[agent]
            absent[split_id(agent)[0]][rows.start : rows.stop] = True
        supply = {
            (split_id(seller)[0], row): amount
            for seller, amount in certificate.supply.items()
            for row in self._rows[seller]
        }
        return replace(of_slot, absent=absent, supply=supply)

    def fill(self, result: Result, outcome: Outcome) -> Result:
        certificate, sign = outcome.certificate, self._problem.sign
        allocation, conditions = (
            self.allocation(certificate),
            self.conditions(certificate, Conditions(slot=certificate.slot)),
        )
        sellers = certificate.dual.resources if certificate.dual else {}
        to_come = outcome.events_to_come
        unfinished = f", with {count(to_come, 'event')} still to come" if to_come else ""
        return replace(
            result,
            status=outcome.ending.status,
            reason=outcome.ending.reason + unfinished,
            objective=certificate.primal and sign * certificate.objective,
            bound=certificate.dual and sign * certificate.dual.bound,
            gap=certificate.gap,
            rounds=outcome.rounds,
            last=outcome.last and _last_iterate(outcome.last),
            allocation=allocation if certificate.primal else None,
            allocation_round=certificate.primal and certificate.primal.round,
            bound_round=certificate.dual and certificate.dual.round,
            slot=certificate.slot,
            findings=self._problem.findings(allocation, conditions) if certificate.primal else {},
            resources=[
                {
                    "id": seller,
                    "name": self._name(seller),
                    **sellers[seller].model_dump(exclude_none=True),
                }
                for seller in sorted(sellers, key=split_id)
            ],
            lost=self.names(outcome.lost | outcome.ending.failed),
            absent=self.names(certificate.absent),
            recoveries=[
                {
                    "event": recovery.event,
                    "who": self.names(recovery.agents),
                    "time": recovery.time,
                    "round": recovery.round,
                    "seconds": recovery.seconds,
                    "rounds": recovery.rounds,
                    "overload": {
                        self._name(seller): recovery.overload[seller]
                        for seller in sorted(recovery.overload, key=split_id)
                    },
                }
                for recovery in outcome.recoveries
            ],
        )

    def allocation(self, certificate: Certificate) -> Allocation:
        quantities = self._problem.quantities
        arrays: Allocation = {key: np.zeros(q.shape) for key, q in quantities.items()}
        for agent, terms in certificate.allocation.items():
            for key, values in (terms.allocation or {}).items():
                span = quantities[key].span(self._rows[agent])
                arrays[key].flat[span.start : span.stop] = values
            if terms.schedule is not None:
                arrays["schedule"] = [turn.model_dump() for turn in terms.schedule]
        return arrays

    def _name(self, seller: str) -> str:
        role, row = split_id(seller)
        return self._populations[role].name(row)


def _last_iterate(sums: Sums) -> Record:
    resources = sums.resources.values()
    priced = (r for r in resources if r.price * r.supply > _AS_GOOD_AS_FREE * sums.payment)
    return Record(
        gap=sums.gap,
        overload=max([0.0, *(r.demand / r.supply - 1 for r in resources)]),
        idle=max([0.0, *(1 - r.demand / r.supply for r in priced)]),
    )

"""The agents' own prices, loads and rates, round by round, as the runner overhears them."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.problem import CONSUMERS, Population
from ..model.stability import Stability, is_at_rest, stability_of, worst
from ..protocol.control import Call, Progress, Terms
from ..protocol.identity import agent_id, split_id
from ..protocol.messages import HUGE, PriceOf, prices_in
from .trace_table import MOST_VALUES, TraceTable

_ROWS_JUDGED, _COLUMNS_JUDGED = 400, 2000
"""Stability is judged on the latest rows, and on evenly spaced columns. More see slower swings and
rarer ones, and take more memory."""


class Series:
    """Rows of one quantity. Past a million values, it keeps every third row of those it had."""

    def __init__(self, width: int = 0) -> None:
        self.now: Floats = np.full(width, np.nan)
        self.stride = 1
        self.recent: deque[Floats] = deque(maxlen=_ROWS_JUDGED)
        self._rows, self._kept, self._seen = np.empty((1, 1 + width)), 0, 0
        self._last: Floats | None = None

    def widen(self, columns: int = 1) -> None:
        self.now = np.append(self.now, np.full(columns, np.nan))

    def end_row(self, round: int) -> None:
        row = np.concatenate([[round], self.now])
        self.recent.append(row[1 :: 1 + len(self.now) // _COLUMNS_JUDGED].copy())
        if self._kept > 1 and (self._kept + 1) * len(self.now) > MOST_VALUES:
            # An even stride would hide a value that swings in every round.
            self._rows, self.stride = self._rows[: self._kept : 3].copy(), 3 * self.stride
            self._kept = len(self._rows)
        self._last, self._seen = row, self._seen + 1
        if (self._seen - 1) % self.stride == 0:
            self._make_room(len(row))
            self._rows[self._kept], self._kept, self._last = row, self._kept + 1, None

    def table(self) -> Floats:
        """The first column is the round. The last row is always there."""
        self._make_room(1 + len(self.now))
        if self._last is not None:
            self._rows[self._kept] = np.nan
            self._rows[self._kept, : len(self._last)] = self._last
        return self._rows[: self._kept + (self._last is not None)].copy()

    def latest(self) -> Floats:
        """The recent rows that are as wide as the last."""
        rows = [row for row in self.recent if len(row) == len(self.recent[-1])]
        return np.array(rows).reshape(len(rows), len(rows[0]) if rows else 0)

    def _make_room(self, width: int) -> None:
        rows, columns = self._rows.shape
        if self._kept == rows or width > columns:
            more = ((0, rows * (self._kept == rows)), (0, width - columns))
            self._rows = np.pad(self._rows, more, constant_values=np.nan)


class Trace:
    row_name = "round"

    def __init__(self, populations: Mapping[str, Population], rows: Mapping[str, range]) -> None:
        self._populations, self._rows = populations, rows
        self._first_column, flows = {}, 0
        for role in (role for role in CONSUMERS if role in populations):
            self._first_column[role], flows = flows, flows + populations[role].size
        self._series = {"price": Series(), "load": Series(), "rate": Series(flows)}
        self._columns: dict[str, dict[PriceOf, int]] = {"price": {}, "load": {}}
        self._quoting: set[str] = set()
        self._round = 0
        self._step: int = 0
        self._conditions: object = None
        self.overflowed = False

    def hear(self, message: Any) -> None:
        if message.family == "quote":
            self._hear_quote(message)
        elif type(message) is Terms and message.round == self._round:
            self._hear_terms(message)
        elif type(message) is Call and message.round > self._round:
            self._begin_round(message)

    def end_round(self, progress: Progress) -> None:
        """In async mode, a row of prices ends with the busiest seller's step instead."""
        certified = progress.bound is not None
        for quantity in ["price"] * (not self._step) + ["load", "rate"] * certified:
            self._series[quantity].end_row(progress.exchanges)

    def end_step(self) -> None:
        if self._step:
            self._series["price"].end_row(self._step)

    def is_at_rest(self) -> bool:
        judged = (self._series["price"], self._series["rate"])
        return all(is_at_rest(series.latest()) for series in judged if len(series.now))

    def has_never_moved(self) -> bool:
        """Whether every price has stood still since it was first stated."""
        prices = self._series["price"].table()[:, 1:]
        high, low = np.fmax.reduce(prices, initial=0), np.fmin.reduce(prices, initial=np.inf)
        return bool(high.any() and np.all(high - low <= 1e-9 * high))

    def stability(self, *, in_transient: bool = False) -> Stability | None:
        """Since the last event or slot. Too few rows of rates leave the verdict to the prices."""
        if self.overflowed:
            return "diverging"
        prices, rates = (self._series[quantity].latest() for quantity in ("price", "rate"))
        verdicts: list[Stability | None] = [
            stability_of(rows, in_transient=in_transient)
            for rows in (prices, rates)
            if np.isfinite(rows).any()
        ]
        return worst(
            verdicts[:1] if verdicts[1:] == [None] and len(rates) < len(prices) else verdicts
        )

    def tables(self) -> dict[str, TraceTable]:
        """By quantity, what it has heard so far."""
        return {quantity: self._table(quantity) for quantity in self._series}

    def _table(self, quantity: str) -> TraceTable:
        series, columns = self._series[quantity], self._columns.get(quantity)
        table, order = series.table(), None
        if columns is not None:
            order = sorted(columns, key=lambda of: (split_id(of.agent), of.band is None, of.band))
            table = table[:, [0, *(1 + columns[of] for of in order)]]
        rows = table[:, 0].astype(int)
        return TraceTable(
            self.row_name, rows, table[:, 1:], series.stride, order, self._populations
        )

    def _begin_round(self, call: Call) -> None:
        conditions = (call.absent, call.supply, call.slot, call.crashed, call.cut_off)
        for quantity, series in self._series.items():
            if conditions != self._conditions:
                series.recent.clear()
            if quantity != "price" or not self._step:
                series.now[:] = np.nan
        self._round, self._conditions = call.round, conditions

    def _hear_quote(self, quote: Any) -> None:
        if quote.sender not in self._rows or (quote.step is None and quote.round != self._round):
            return
        if quote.step and quote.step > self._step:
            self.end_step()
            self._step = quote.step
        if quote.step is not None or not self._step:
            for of, price in prices_in(quote):
                self._quoting.add(quote.sender)
                self._set("price", of, price)

    def _hear_terms(self, terms: Terms) -> None:
        if (rows := self._rows.get(terms.sender)) is None:
            return
        if resource := terms.resource:
            self._set("load", PriceOf(terms.sender), resource.demand)
            if terms.sender not in self._quoting:
                self._set("price", PriceOf(terms.sender), resource.price)
        if terms.resources and len(terms.resources) == len(rows):
            self._set_rows("load", terms.sender, [each.demand for each in terms.resources])
            self._set_rows("price", terms.sender, [each.price for each in terms.resources])
        if not (rates := terms.demand):
            granted = terms.allocation or {}
            rates = granted.get("rate") or granted.get("source_rate")
        first = self._first_column.get(split_id(terms.sender)[0])
        if rates and first is not None and len(rates) == len(rows):
            now, start = self._series["rate"].now, first + rows.start
            if len(rates) == 1:
                now[start] = rates[0]  # Several times as fast as a slice.
            else:
                now[start : start + len(rates)] = rates

    def _set_rows(self, quantity: str, cohort: str, values: list[float]) -> None:
        columns, series, role = self._columns[quantity], self._series[quantity], split_id(cohort)[0]
        if PriceOf(cohort) not in columns:
            for row in self._rows[cohort]:
                columns[PriceOf(agent_id(role, row))] = len(columns)
            series.widen(len(values))
        first = columns[PriceOf(cohort)]
        series.now[first : first + len(values)] = values

    def _set(self, quantity: str, of: PriceOf, value: float | None) -> None:
        columns, series = self._columns[quantity], self._series[quantity]
        if of not in columns:
            role, row = split_id(of.agent)
            if role not in self._populations or row >= self._populations[role].size:
                return
            columns[of] = len(columns)
            series.widen()
        series.now[columns[of]] = np.nan if value is None else value
        self.overflowed |= quantity == "price" and (value or 0) >= HUGE

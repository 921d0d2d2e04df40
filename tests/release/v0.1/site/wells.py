"""Farms draw water from a well. It uses all that a plug-in can, beyond what `commons` does.

A farm's need moves with the weather, and grows with the days of drought. A crier states the day's
greeting, and grants nothing. The result's findings say which hooks have had their effect.

`buyers`, `sellers` and `update` are this plug-in's own names, with meanings of its own.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from shadowprice.api import protocols as sp

WELL, CRIER = "base-station-0", "air-0"
SEEN = {}
HANDED = {}
"""Instances of classes that have no public name."""


class Drought:
    quantity = "dry_days"

    def __init__(self, farms):
        self.start = [1.0] * farms

    def after(self, days, rate, slot):
        return days + 1


@dataclass(frozen=True)
class Wells(sp.Problem):
    flow: float
    utilities: sp.Utilities
    names: list[str] | None
    history: Drought | None = None

    @property
    def populations(self):
        return {
            "user": sp.Population(role="user", size=len(self.utilities), names=self.names),
            "base-station": sp.Population("base-station", 1),
            "air": sp.Population("air", 1),
        }

    @property
    def quantities(self):
        each = sp.Quantity(role="user", shape=(len(self.utilities),))
        return {"rate": each} | ({"dry_days": each} if self.history else {})

    @property
    def supplies(self):
        return {"base-station": [self.flow]}

    def under(self, conditions):
        weight = conditions.faded(self.utilities.weight)
        if conditions.past is not None:
            weight = weight * conditions.past
        present = conditions.present(role="user", size=len(self.utilities))
        (flow,) = conditions.supplied(role="base-station", original=[self.flow])
        return Wells(flow, replace(self.utilities, weight=weight)[present], None)

    def infeasibility(self):
        return "the well is dry" if self.flow < 1 else None

    def findings(self, allocation, conditions):
        return dict(SEEN)


def read(document):
    users = sp.Table(document, "users")
    flow = sp.Table(document=document, name="well", most_rows=1).numbers("flow").item()
    drought = Drought(users.rows) if "time" in document.content else None
    return Wells(flow, sp.read_utilities(users), users.names(), drought)


class Survey(sp.Quote):
    family = "question"
    kind: Literal["survey"] = "survey"
    turn: int = 0


class Acreage(sp.Settlement):
    family = "response"
    kind: Literal["acreage"] = "acreage"
    turn: int
    rows: int


class Toll(sp.Quote):
    kind: Literal["toll"] = "toll"
    price: float
    flow: float
    served: int = 0


class Greeting(sp.Quote):
    kind: Literal["greeting"] = "greeting"


class Bucket(sp.Reply):
    water: float


class Order(sp.Answer):
    kind: Literal["order"] = "order"
    sellers: dict[str, Bucket]

    def reply_to(self, seller):
        return self.sellers.get(seller)


class Sluice(sp.Settlement):
    kind: Literal["sluice"] = "sluice"
    scale: float


class SellerBriefing(sp.Briefing):
    buyers: dict[str, int]
    flow: float = 0.0

    def build(self, context):
        return (Well if self.id == WELL else Crier)(self, context)


class Well(sp.Trader[Bucket, tuple]):
    hears = {"user": ["order", "acreage"]}

    def __init__(self, briefing, context):
        super().__init__(
            agent_id=briefing.id, context=context, customers=briefing.buyers, supply=briefing.flow
        )
        self.buyers = 0
        """How many farms the last survey found."""
        self.price, self.dusk_is_set = 1.0, False
        SEEN["life"], SEEN["step_limit"] = self.context.life, self.context.step_limit

    def sellers(self):
        return [self.id, *self.suppliers]

    def update(self, price, excess):
        self.price = price * excess

    def inquire(self, prices):
        asked = list(self.customers)
        responses = yield [Survey(**self.envelope(), to=farm) for farm in asked]
        self.buyers = sum(response.rows for response in responses.values())
        SEEN["surveyed"], SEEN["sellers"] = self.buyers, self.sellers()

    def offer(self, prices):
        return [Toll(**self.envelope(), price=self.price, flow=self.supply)]

    def next_offer(self, exchange, customer):
        assert customer in exchange.replies
        return [exchange.offers[0].model_copy(update={"served": len(exchange.replies)})]

    def decide(self, exchange):
        toll = exchange.offers[0]
        if toll.served:
            SEEN["served"] = toll.served
        return toll.price, max(sum(bucket.water for bucket in exchange.replies.values()), 1e-9)

    def learn(self, plan):
        price, ordered = plan
        self.update(price, ordered / self.supply)

    def settle(self, plan, granted):
        price, ordered = plan
        sluice = Sluice(**self.envelope(), scale=self.supply / ordered)
        account = sp.Account(price * self.supply, grants=[sluice])
        return account.selling(sp.Resource(price=price, supply=self.supply, demand=ordered))

    def conditions_changed(self):
        SEEN["customers"], SEEN["supply"] = dict(self.customers), self.supply
        if self.absent is not None:
            HANDED["Roster"] = self.absent
            SEEN["absent"] = [f"user-{row}" for row in range(9) if f"user-{row}" in self.absent]

    def receive(self, message, now):
        effects = list(super().receive(message, now))
        timers = [effect for effect in effects if hasattr(effect, "seconds")]
        if timers and not self.dusk_is_set:
            self.dusk_is_set, HANDED["Timer"] = True, timers[0]
            effects.append(replace(timers[0], name="dusk", seconds=0.0))
        return effects

    def wake(self, timer, now):
        if timer != "dusk":
            return super().wake(timer, now)
        SEEN["woken"] = timer
        return ()


class Crier(sp.Trader[Bucket, None]):
    hears = {"user": ["order"]}

    def __init__(self, briefing, context):
        super().__init__(briefing.id, context, (), briefing.buyers)

    def update(self, *news):
        raise AssertionError("nobody calls this")

    def offer(self, prices):
        return [Greeting(**self.envelope())]

    def decide(self, exchange):
        return None

    def settle(self, plan, granted):
        return sp.Account(bound=0.0)


class FarmBriefing(sp.Briefing):
    preferences: sp.Preferences
    weather: list[list[float]] | None

    def build(self, context):
        return Farm(self, context)


class Farm(sp.Trader[Bucket, dict]):
    hears = {"base-station": ["toll"], "air": ["greeting"]}
    is_told = {"base-station": ["survey"]}
    needs_call = True

    def __init__(self, briefing, context):
        super().__init__(briefing.id, context, suppliers=[WELL, CRIER])
        self.grantors = 1
        self.sellers = {"water": WELL}
        self.weather, self.slot = briefing.weather, 0
        self.plain = self.utilities = briefing.preferences.utilities()

    def buyers(self):
        return len(self.plain)

    def update(self):
        weight = self.plain.weight * self.weather[self.slot] * (1 + self.slot)
        self.utilities = replace(self.plain, weight=weight)

    def channels(self):
        for channel in super().channels():
            yield channel
            if channel.kind == "toll":
                HANDED["Channel"] = channel
                yield channel._replace(kind="sluice")

    def enter_slot(self, slot, kept):
        self.slot = SEEN["slot"] = slot
        self.update()

    def respond(self, question):
        return Acreage(**self.envelope(), turn=question.turn, rows=self.buyers())

    def decide(self, exchange):
        return dict(exchange.prices)

    def answer(self, plan):
        water = self.wanted(plan[self.sellers["water"]]).sum()
        buckets = {seller: Bucket(water=water, step=plan[seller].step) for seller in self.suppliers}
        return [Order(**self.envelope(), sellers=buckets)]

    def settle(self, plan, granted):
        toll, each = plan[WELL], np.ones(self.buyers())
        water = self.wanted(toll) * granted[WELL].scale
        surplus = self.utilities.surplus(price=toll.price * each, ceiling=toll.flow * each)
        days = {"dry_days": (2 + self.slot) * each} if self.weather else {}
        return sp.Account.of_consumers(self.utilities, water, surplus, rate=water, **days)

    def wanted(self, toll):
        return np.minimum(self.utilities.demand(np.full(self.buyers(), toll.price)), 2 * toll.flow)


def cast(problem, cast):
    farms = {}
    for farm, rows in cast.cohorts(role="user", size=len(problem.utilities), values=2):
        motion = cast.motion and cast.motion.of(rows)
        weather = motion and [motion.factor(slot).ravel().tolist() for slot in range(3)]
        preferences = sp.Preferences.of(problem.utilities[rows.start : rows.stop])
        cast.add(
            briefing=FarmBriefing(id=farm, preferences=preferences, weather=weather), rows=rows
        )
        farms[farm] = len(rows)
    cast.add(SellerBriefing(id=WELL, buyers=farms, flow=problem.flow), 0)
    cast.add(SellerBriefing(id=CRIER, buyers=farms), 0)
    casting = cast.casting
    HANDED.update(Casting=casting, Motion=cast.motion)
    SEEN["agents"], SEEN["method"] = [briefing.id for briefing in cast.briefings], casting.method
    cast.parameters.update(step=casting.step or 1, tolerance=casting.tolerance, rows=casting.cohort)


def solve(problem, goal):
    """All farms have one alpha, so their shares are known."""
    utilities, each = problem.utilities, np.ones(len(problem.utilities))
    shares = utilities.weight ** (1 / utilities.alpha)
    water = problem.flow * shares / shares.sum()
    price = utilities.marginal(water)[0]
    bound = utilities.surplus(price * each, problem.flow * each).sum() + price * problem.flow
    objective, payment = utilities.value(water).sum(), utilities.payment(water).sum()
    return sp.Solution({"rate": water}, objective, bound, payment, {("base-station", 0): price})


def crowd(users):
    return {"well": {"flow": users}, "users": {"count": users, "weight": {"uniform": [1, 3]}}}


PROTOCOL = sp.Protocol(
    tables={"well": ("flow",), "users": sp.UTILITY_KEYS},
    read=read,
    cast=cast,
    oracles={"default": solve},
    methods=("default", "patient"),
    stepped=("patient",),
    crowd=crowd,
    messages=(Survey, Acreage, Toll, Greeting, Order, Sluice),
)

"""Links that interfere, each with a rate of ln SIR.

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks", (11).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats
from ..errors import quote
from ..limits import MAX_INTERFERERS
from ..perron import crosstalk, groups, least_powers, perron
from ..problem import Conditions, Population, Problem, Quantity, keep_names
from ..reading.document import Document
from ..reading.layout import read_link_gains
from ..reading.table import Table
from ..utilities.family import Utilities
from ..utilities.preferences import UTILITY_KEYS, read_utilities

TABLES = {"users": ("gain", "tx", "rx", "noise", "max_power", *UTILITY_KEYS), "nodes": ("x", "y")}


@dataclass(frozen=True)
class InterferenceProblem(Problem):
    gains_are_links = True

    gain: Floats
    noise: Floats
    """All 0, or all positive."""
    max_power: Floats
    utilities: Utilities
    names: list[str] | None = None

    @property
    def populations(self) -> dict[str, Population]:
        return {
            "user": Population("user", len(self.gain), self.names),
            "air": Population("air", 1),
            "base-station": Population("base-station", 1),
        }

    @property
    def quantities(self) -> dict[str, Quantity]:
        return dict.fromkeys(("rate", "power"), Quantity("user", (len(self.gain),)))

    @property
    def supplies(self) -> dict[str, list[float]]:
        return {}

    @property
    def gains_a_user(self) -> int:
        return len(self.gain)

    @property
    def fading_can_starve(self) -> bool:
        return True

    def powers_for(self, rate: float) -> Floats | None:
        """Powers within the caps that give everyone at least this rate, if there are any."""
        if self.noise.any():
            power = least_powers(self.gain, np.exp(rate), self.noise)
            return power if power is not None and np.all(power < self.max_power) else None
        power = least_powers(self.gain, np.exp(rate), self.gain.diagonal())
        return power if power is None else power / np.max(power / np.minimum(self.max_power, 1)) / 2

    def infeasibility(self) -> str | None:
        if not len(self.gain) or self.powers_for(0) is not None:
            return None
        if (power := least_powers(self.gain, 1, self.noise)) is not None:
            user, cause = np.argmax(power / self.max_power), "would need more than its max_power"
        else:
            relative = crosstalk(self.gain) / self.gain.diagonal()[:, None]
            user, cause = np.argmax(perron(relative)[1] * perron(relative.T)[1]), "is most at fault"
        name = quote(self.populations["user"].name(int(user)))
        return f"no powers give everyone an SIR above 1, and so a rate above 0; {name} {cause}"

    def under(self, conditions: Conditions) -> Self:
        kept = conditions.present("user", len(self.gain))
        return replace(
            self,
            gain=conditions.faded(self.gain)[np.ix_(kept, kept)],
            noise=self.noise[kept],
            max_power=self.max_power[kept],
            utilities=self.utilities[kept],
            names=keep_names(self.names, kept),
        )


@np.errstate(all="ignore")
def certify(
    gain: Floats, noise: Floats, power: Floats, worth: Floats, least: Floats, headroom: Floats
) -> tuple[Floats, Floats, float]:
    """The rates at these powers, prices for rate near `worth`, and the air's term of the bound.

    A rate is concave in the log powers, and so below its tangent here. The prices are such that no
    log power changes the sum of the tangents, but for those nearest to their cap, whose `headroom`
    (in logarithms) is paid for. No price is below `least`, where a linear user's surplus begins.
    """
    cross = crosstalk(gain)
    heard = cross @ power + noise
    rate, blame = np.log(gain.diagonal() * power / heard), cross * power / heard[:, None]
    push, price, term = np.zeros(len(gain)), np.zeros(len(gain)), 0.0
    if noise.any():
        net = worth - blame.T @ worth
        for group in groups(cross):
            nearest = group[headroom[group] <= headroom[group].min() + 1e-5]
            push[nearest] = np.maximum(net[nearest], 1e-12 * worth[nearest])
            push[nearest] *= max(net[group].sum() / push[nearest].sum(), 1e-3)
        price = _solve(np.eye(len(gain)) - blame.T, push)
    for group in groups(cross, "weak" if noise.any() else "strong"):
        tangent = rate[group]
        if not noise.any():  # Those who disturb the group from outside could fall silent.
            inside = cross[np.ix_(group, group)] * power[group]
            tangent = np.log(gain.diagonal()[group] * power[group] / inside.sum(axis=1))
            inside /= inside.sum(axis=1, keepdims=True)
            price[group] = _solve(
                np.eye(len(group)) - inside.T + 1, worth[group].sum() + 0 * tangent
            )
        scale = np.max(least[group] / price[group]) * (1 + 1e-14) if least[group].any() else 1
        scale = scale if least[group].all() else max(scale, 1)
        price[group] *= scale
        term += price[group] @ tangent + scale * np.nansum(push[group] * headroom[group])
    return rate, price, float(term) if np.all(price >= 0) else np.inf


def _solve(matrix: Floats, vector: Floats) -> Floats:
    try:
        return np.linalg.solve(matrix, vector).astype(float)
    except np.linalg.LinAlgError:
        return np.full_like(vector, np.nan)


def read_interference(document: Document) -> InterferenceProblem:
    users = Table(document, "users", MAX_INTERFERERS)
    gain, names = read_link_gains(document, users), users.names()
    given = document.content["users"]["gain"]
    for key in ("tx", "rx"):
        if key in users and not (
            isinstance(given, dict) and given.keys() & {"path_loss", "sender"}
        ):
            raise users.error(key, "this has no effect without a long table or a path_loss as gain")
    if "noise" in users and "max_power" not in users:
        raise users.error(
            "max_power", "this key is missing; with noise, more power is always better"
        )
    noise, max_power = users.numbers("noise", 0.0), users.numbers("max_power", np.inf)
    problem = InterferenceProblem(gain, noise, max_power, read_utilities(users), names)
    if problem.utilities.has_own:
        raise users.error("utility", 'in "interference", only the built-in utilities work')
    for group in () if noise.any() else groups(crosstalk(gain)):
        if len(group) == 1:
            name = quote(problem.populations["user"].name(int(group[0])))
            cause = f"{name} disturbs nobody who disturbs it, so rates have no limit; give a noise"
            raise users.error("gain", cause)
    return problem

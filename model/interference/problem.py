"""Links that interfere, each with a rate of ln SIR.

    maximise    Σ_i U_i(x_i)
    subject to  0 ≤ x_i ≤ ln(G_ii·P_i / I_i)        for each link i     (λ_i)
                ln P_i ≤ ln P_max,i                                     (μ_i)
    where       I_i = Σ_{j ≠ i} G_ij·P_j + noise_i

It is convex in x and ln P. Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless
Cellular Networks", (11), has neither the noise nor the caps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...common.errors import quote
from ..arrays import Floats
from ..channels.perron import crosstalk, least_powers, perron
from ..constraint import Constraint, rate_carried
from ..dual_function import DualTerms, Multipliers
from ..problem import Allocation, Conditions, Flows, Population, Problem, Quantity, keep_names
from ..utilities.family import Utilities
from .certificate import certify

LEAST_RATE = 1e-12
"""The smallest rate that rounding in the log powers cannot take below 0."""


@dataclass(frozen=True)
class InterferenceProblem(Problem):
    gains_are_links = True

    gain: Floats
    """Receivers by transmitters."""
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

    @property
    def flows(self) -> Flows:
        return Flows(self.utilities, np.ones(len(self.gain)))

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

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        power = allocation["power"]
        sir = self.gain.diagonal() * power / (crosstalk(self.gain) @ power + self.noise)
        yield rate_carried(allocation["rate"], "==", np.log(sir), LEAST_RATE)
        yield Constraint("user", "power", power, "<=", "its max_power is", self.max_power)

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms:
        size, utilities = len(self.gain), self.utilities
        power, marginal = (multipliers.vector("air", 0, key, size) for key in ("power", "marginal"))
        least = np.where(utilities.alpha == 0, utilities.weight, 0)
        headroom = np.nan_to_num(np.log(self.max_power / power), posinf=0)
        _, price, term = certify(self.gain, self.noise, power, marginal, least, headroom)
        return DualTerms(utilities.surplus(price, np.full(size, 1e300)), term)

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

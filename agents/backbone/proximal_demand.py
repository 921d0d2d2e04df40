"""A source's demand U'⁻¹(q), with a proximal term that keeps it from jumping.

A linear utility wants all or nothing. So a source with α below α_min multiplies its marginal
utility by (x̄/x)^ρ, and then moves the proximal centre x̄ towards its answer:

    ρ = max(0, α_min - α)                   the proximal weight
    x solves U'(x)·(x̄/x)^ρ = q              which is U'⁻¹(q) for the weight w·x̄^ρ and α + ρ
    x̄ ← x̄·(x / x̄)^η

With α ≥ α_min, ρ is 0 and x = U'⁻¹(q). Otherwise that holds at a fixed point, where x = x̄.
The default method has a lower α_min, and moves the centre as in `CentreMomentum`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...model.arrays import Floats
from ...model.network.centre_momentum import CentreMomentum
from ...model.utilities.family import Utilities
from ...model.utilities.own import falling_root
from .dual_gradient import source_rate

LEAST_ALPHA, _LEAST_ALPHA_WITH_MOMENTUM = 0.2, 0.1
"""A larger one makes demand smoother in the price, and slower to reach the optimum."""
_CENTRE_STEP = 0.1
"""η. A larger one is faster, until the centre outruns the prices and the two oscillate."""
_RETURN_SLOPE, _MOST_RETURN = 0.1, 0.01
"""A flow that was priced out has its centre raised to this slope times ln(U'/q) of its fair share,
and at most to this part of it. Larger ones bring it back sooner, and jolt the links more."""


@dataclass(frozen=True)
class ProximalDemand:
    utilities: Utilities
    centre: Floats
    momentum: CentreMomentum | None = None

    @property
    def least_alpha(self) -> float:
        return _LEAST_ALPHA_WITH_MOMENTUM if self.momentum else LEAST_ALPHA

    @cached_property
    def proximal_weight(self) -> Floats:
        return np.maximum(self.least_alpha - self.utilities.alpha_at(self.centre), 0)

    @np.errstate(all="ignore")
    def marginal(self, rate: Floats) -> Floats:
        """U'(x)·(x̄/x)^ρ: the path price at which this rate is demanded."""
        return self.utilities.marginal(rate) * (self.centre / rate) ** self.proximal_weight

    @np.errstate(all="ignore")
    def rate(self, path_price: Floats) -> Floats:
        if self.utilities.has_own:
            return falling_root(lambda rate: self.marginal(rate) - path_price, path_price)
        weight = self.utilities.weight * self.centre**self.proximal_weight
        return source_rate(weight, self.alpha_at(self.centre), path_price)

    def alpha_at(self, rate: Floats) -> Floats:
        """α + ρ: the inverse of the demand's elasticity."""
        return np.maximum(self.utilities.alpha_at(rate) + self.proximal_weight, self.least_alpha)

    @np.errstate(all="ignore")
    def after(self, rate: Floats, path_price: Floats, fair_share: Floats) -> Self:
        """With the centre moved towards `rate`."""
        momentum = self.momentum and self.momentum.after(np.log(rate / self.centre))
        factor = np.exp(momentum.velocity) if momentum else (rate / self.centre) ** _CENTRE_STEP
        margin = np.log(self.utilities.marginal(fair_share) / path_price)
        floor = fair_share * np.clip(_RETURN_SLOPE * margin, 1e-12, _MOST_RETURN)
        return replace(self, centre=np.fmax(self.centre * factor, floor), momentum=momentum)

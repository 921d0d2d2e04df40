"""The limits that keep a buyer's demand and its term of the bound finite at any price."""

import numpy as np

from ...model.arrays import Floats
from ...model.utilities.family import Utilities

LEAST_OVER_CEILING, MOST_OVER_CEILING = 1e-30, 10.0
"""With more, demand tells a seller more truly how low its price is, and a step overshoots more."""


def surplus(utilities: Utilities, price: Floats, ceiling: Floats) -> Floats:
    """A flow's term of the bound.

    It allows twice the rate that the flow could get. With just that rate, a flow that is alone on
    its link would have a tight bound at any low price, and a run could end on the wrong price.
    """
    return utilities.surplus(price, 2 * ceiling)


def within_reach(wanted: Floats, ceiling: Floats) -> Floats:
    return np.clip(wanted, LEAST_OVER_CEILING * ceiling, MOST_OVER_CEILING * ceiling)

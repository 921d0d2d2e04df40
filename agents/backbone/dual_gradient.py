"""The paper's rule for a link."""

from ..core.agent import bounded


def virtual_buffer_step(price: float, virtual_buffer: float, step: float, age: float) -> float:
    """Chiang and Bell's (24). In sync mode the age is 0, and this is the rule as printed."""
    return bounded(price - step * virtual_buffer / (1 + age))

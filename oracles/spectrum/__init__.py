"""Centralized solvers for `spectrum`."""

METHODS = {
    "default": "spectrum.price_search:solve",
    "barrier": "spectrum.barrier:solve",
    "barrier-as-printed": "spectrum.barrier_as_printed:solve",
    "water-filling": "spectrum.water_filling:solve",
    "cvxpy": "spectrum.conic:solve",
    "equal": "spectrum.baselines:equal",
    "proportional-fair": "spectrum.baselines:proportional_fair",
}

"""Centralized solvers for `spectrum`."""

METHODS = {
    "default": "spectrum.newton:newton",
    "barrier": "spectrum.barrier:solve",
    "water-filling": "spectrum.water_filling:water_filling",
    "cvxpy": "spectrum.conic:solve",
    "equal": "spectrum.baselines:equal",
    "proportional-fair": "spectrum.baselines:proportional_fair",
}

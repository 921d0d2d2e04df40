"""Centralized solvers for `ofdm`."""

METHODS = {
    "default": "ofdm.whole_choices:solve",
    "cvxpy": "ofdm.branch_and_bound:round_once",
    "exact": "ofdm.branch_and_bound:search",
}

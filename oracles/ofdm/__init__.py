"""Centralized solvers for `ofdm`."""

METHODS = {
    "default": "network.newton:solve_network",
    "cvxpy": "ofdm.branch_and_bound:round_once",
    "exact": "ofdm.branch_and_bound:search",
}

"""Centralized solvers for `bidding`."""

METHODS = {"default": "bidding.price_root:solve", "cvxpy": "bidding.conic:solve"}

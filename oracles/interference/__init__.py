"""Centralized solvers for `interference`."""

METHODS = {"default": "interference.newton:solve", "cvxpy": "interference.conic:solve"}

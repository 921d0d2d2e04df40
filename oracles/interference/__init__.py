"""Centralized solvers for `interference`."""

METHODS = {"default": "interference.barrier:solve", "cvxpy": "interference.conic:solve"}

"""Centralized solvers for `backbone`."""

METHODS = {"default": "backbone.linear_program:solve", "cvxpy": "backbone.conic:solve"}

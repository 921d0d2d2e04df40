"""Centralized solvers for `backbone`."""

METHODS = {name: f"backbone.solvers:{name}" for name in ("default", "cvxpy", "highs")}

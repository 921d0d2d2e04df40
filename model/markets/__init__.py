"""Numerics that clear a cell's market, for sellers and central solvers alike."""

"""Solvers for sources and OFDM cells on links."""

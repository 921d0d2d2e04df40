"""Centralized solvers for `end-to-end`."""

from .. import ofdm

METHODS = ofdm.METHODS

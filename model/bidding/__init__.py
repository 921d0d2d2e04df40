"""The mathematics of `bidding`."""

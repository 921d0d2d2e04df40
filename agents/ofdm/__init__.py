"""The agents of `ofdm`: a file a role, and a file an algorithm. The base station is `bidding`'s."""

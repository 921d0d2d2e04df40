"""The agents of `bidding`: a file a role, and a file an algorithm."""

"""A run in free mode: the agents' clocks, the script of events, and the observer."""

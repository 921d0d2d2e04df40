"""Private. The problem: utilities, channels, topologies, scenario files, shared numerics."""

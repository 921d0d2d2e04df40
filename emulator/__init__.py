"""Private. The wiring: from a scenario to agents, hosts, a result and a run folder."""

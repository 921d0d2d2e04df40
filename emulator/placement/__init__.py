"""Which process and connection carries each agent."""

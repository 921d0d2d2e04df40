"""Private. Reading input: scenario files, their tables, draws, events and faults."""

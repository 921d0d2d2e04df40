"""For each protocol: which agents play it, and what each is told."""

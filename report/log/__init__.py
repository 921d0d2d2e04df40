"""Reading a run's log: queries, explanations, diagnoses and replay."""

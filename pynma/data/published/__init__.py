"""Evidence that is not patients: counts of events, and hazard ratios."""

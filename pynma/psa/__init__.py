"""The iterations of a probabilistic analysis, and how far they are from the posterior."""

"""Running Stan, and judging what it gives. Nothing here knows which model that is."""

"""A new project: our recommended choices, and empty tables that explain themselves."""

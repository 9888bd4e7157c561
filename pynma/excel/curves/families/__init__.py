"""Each family's parameters and formulas, in cells."""

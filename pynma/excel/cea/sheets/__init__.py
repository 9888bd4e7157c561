"""Its sheets. Each formula is written with the value that Python gets for it."""

"""The flags that several commands share, as tables."""

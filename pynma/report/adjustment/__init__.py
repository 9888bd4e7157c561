"""The part of a report that is about unanchored comparisons."""

"""Matching-adjusted comparisons: weights that give one study the published summaries of another."""

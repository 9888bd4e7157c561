"""Draws of hazard functions, the long-term rules that wrap them, and what is read from them."""

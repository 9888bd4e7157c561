"""Spline bases, knot rules and random-walk priors. No input or output."""

"""The rivals of the M-spline: parametric curves, fractional polynomials and Royston-Parmar."""

"""The M-spline model of Phillippo, Sadek, Pedder and Welton."""

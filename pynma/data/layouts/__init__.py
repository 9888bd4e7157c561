"""Tables of outcomes as R, Stata and SAS write them, where that is not a time and a status."""

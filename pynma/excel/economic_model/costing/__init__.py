"""The sheets that work out what each amount is worth: in this iteration, and in all of them."""

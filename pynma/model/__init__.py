"""From a network and a specification to posterior draws."""

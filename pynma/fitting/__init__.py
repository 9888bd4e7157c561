"""From a network to a posterior, its file, and each population's curves."""

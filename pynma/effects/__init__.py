"""What every family shares: studies, treatments, covariates and heterogeneity, on a network."""

"""The tables that go beside the patients: life tables, external counts and covariates."""

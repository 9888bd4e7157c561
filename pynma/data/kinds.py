"""The kinds of evidence that a study can give, in the words that outputs use."""

PATIENTS = "patients"
WEIGHTED = "weighted patients"
COUNTS = "counts"
CONTRASTS = "hazard ratios"
KINDS = (PATIENTS, WEIGHTED, COUNTS, CONTRASTS)

# The last column of weighted patients. In each arm it sums to the effective sample size.
WEIGHT = "case_weight"
COUNT_COLUMNS = ("study", "treatment", "start", "end", "at_risk", "events")
CONTRAST_COLUMNS = ("study", "treatment", "comparator", "log_hr", "se", "follow_up", "derived")

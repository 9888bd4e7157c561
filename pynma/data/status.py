"""What a patient's time means. The codes are those of R's ``Surv(type = "interval")``."""

CENSORED = 0  # no event up to `time`
EVENT = 1  # the event happened at `time`
LEFT = 2  # the event happened before `time`
INTERVAL = 3  # the event happened between `time` and `time2`

# The columns that every network has. Any others are covariates.
CORE_COLUMNS = ("study", "treatment", "time", "status", "time2", "entry")

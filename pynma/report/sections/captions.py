"""Sentences that several captions and notes share."""

from pynma.report.wording import DAGGER

ESTIMATES = "Posterior medians with 95% credible intervals."
MEANS = "An economic model uses the mean, which a long tail can put far from the median."
EXTRAPOLATED = f"{DAGGER} Beyond the evidence for a treatment or the population."
BANDS = "Lines are posterior medians, and bands 95% credible intervals."
EVIDENCE_KEY = (
    "A symbol marks where evidence ends, and the line is dashed after it. Any grey shading is "
    "past the population's follow-up."
)

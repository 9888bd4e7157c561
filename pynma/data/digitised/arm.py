"""One curve's patients, and how well they agree with the figure."""

from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.digitised.cleaning import Trace
from pynma.data.digitised.guyot import guyot
from pynma.data.digitised.refinement import refine
from pynma.data.digitised.steps import lay_out
from pynma.notices import Notice

# A point on the upright of a step matches if the step is this share of the time axis away.
_TIME_TOLERANCE = 0.005
_POOR_FIT = 0.03


@dataclass(frozen=True)
class RebuiltArm:
    study: str
    treatment: str
    trace: Trace
    risk_time: Floats
    published_at_risk: Ints
    time: Floats
    status: Ints
    step_time: Floats  # the Kaplan-Meier curve of `time` and `status`
    step_survival: Floats

    @property
    def at_risk(self) -> Ints:
        return len(self.time) - np.searchsorted(self.time, self.risk_time)

    @property
    def gaps(self) -> Floats:
        """How far each digitised point is above or below the reconstructed curve."""
        used = ~self.trace.stray
        time, given = self.trace.given_time[used], self.trace.given_survival[used]
        reach = _TIME_TOLERANCE * time.max()
        top, bottom = (
            self.step_survival[np.searchsorted(self.step_time[1:], t.clip(min=0), side="right")]
            for t in (time - reach, np.maximum(time, 0) + reach)
        )
        return given - np.clip(given, bottom, top)


def rebuild(
    study: str,
    treatment: str,
    label: str,
    trace: Trace,
    risk_time: Floats,
    at_risk: Ints,
    events: int | None,
) -> tuple[RebuiltArm, list[Notice]]:
    """The arm and any warnings. The risk table starts at time 0, and may have no other row."""
    used, warnings = _usable_rows(trace, risk_time, at_risk, label)
    steps = lay_out(trace, risk_time[used], at_risk[used])
    course = guyot(steps, events, ends_empty=not at_risk[~used][:1].all())
    if used.sum() > 1 or events is not None:
        course = refine(steps, course, events)
    else:
        warnings.append(
            Notice(
                "reconstruction",
                f"{label} has no numbers at risk and no total of events, so nobody is censored "
                "before its end. That overstates the precision.",
                "Give --at-risk or --events if you can.",
                setting="at_risk",
            )
        )
    time, status = course.outcomes(steps)
    survival = course.survival(len(time))
    arm = RebuiltArm(
        study, treatment, trace, risk_time, at_risk, time, status, steps.time, survival
    )
    if (worst := np.abs(arm.gaps).max()) > _POOR_FIT:
        warnings.append(
            Notice(
                "reconstruction",
                f"{label}: the reconstruction is up to {worst:.3f} from the digitised points.",
                "Look at the overlay plot, and check that the numbers are this curve's, in the "
                "same time unit.",
            )
        )
    if status.sum() < len(steps.sure):
        warnings.append(
            Notice(
                "reconstruction",
                f"{label} has {len(steps.sure)} steps, but only {status.sum()} events could be "
                "placed, so some are lost.",
                "Check the numbers at risk, and give --events if you can.",
                setting="events",
            )
        )
    if events is not None and status.sum() != events:
        warnings.append(
            Notice(
                "reconstruction",
                f"{label}: the curve gives {status.sum()} events, not the {events} stated. None "
                "was added or removed to force it.",
                "Check that the total is for this endpoint and data cut.",
                setting="events",
            )
        )
    return arm, warnings


def _usable_rows(
    trace: Trace, risk_time: Floats, at_risk: Ints, label: str
) -> tuple[np.ndarray, list[Notice]]:
    """The rows of the risk table to match, where it outruns the curve or the curve outruns it."""
    end = trace.time[-1]
    used = (risk_time <= end) & (at_risk > 0)
    if (empty := risk_time[at_risk == 0][:1]).size and empty[0] <= end:
        used[np.argmax(at_risk == 0)] = True
    beyond = (risk_time > end) & (at_risk > 0)
    if not beyond.any():
        return used, []
    last = risk_time[beyond][-1]
    found = f"{label} ends at time {end:.4g}, but its risk table has patients until {last:g}."
    # Had the last third's hazard gone on, would the missing stretch have shown any death?
    earlier = np.concatenate([[1], trace.survival])[np.searchsorted(trace.time, end * 2 / 3)]
    last_level = trace.survival[-1]
    hazard = np.log(earlier / last_level) / (end / 3) if last_level > 1e-6 else np.inf
    exposure = np.diff(risk_time[beyond], prepend=end) @ at_risk[beyond]
    if hazard * exposure <= 5:
        fact, remedy = (
            f"{found} It was taken to stay flat.",
            "If it falls there, digitise the rest.",
        )
        return used | beyond, [Notice("reconstruction", fact, remedy)]
    fact = f"{found} Those left were censored where it ends."
    return used, [Notice("reconstruction", fact, "To use their follow-up, digitise the rest.")]

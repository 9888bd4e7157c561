"""Patients from published Kaplan-Meier curves."""

from dataclasses import dataclass

import pandas as pd

from pynma.data.digitised.reconstruction import Rebuilt, Sources, rebuild_curves
from pynma.data.digitised.risk import Totals
from pynma.data.options import Names
from pynma.files import PathLike, replacing


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """Patients whose Kaplan-Meier curves are those of a figure.

    Attributes:
        patients: ``study, treatment, time, status``, and ``time_unit`` if it is known. It can be
            given to `Network`.
        errors: One row a curve: ``study, treatment, patients, events``, the largest and the
            root-mean-square gap to the digitised points (``max_error``, ``rms_error``), and the
            largest gap to the risk table (``at_risk_error``).
        notes: How the points were read and cleaned.
        warnings: What may make the result a poor one.
    """

    patients: pd.DataFrame
    errors: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _rebuilt: Rebuilt

    def __repr__(self) -> str:
        return self.errors.to_string(index=False, float_format="{:.4f}".format)

    def save_plot(self, path: PathLike) -> None:
        """Save the reconstructed curves over the digitised points, as PNG, SVG or PDF."""
        from pynma.report.overlay import check_format, draw_overlay

        check_format(path)
        with replacing(path) as (scratch,):
            draw_overlay(self._rebuilt.arms, self._rebuilt.unit, scratch)


def reconstruct(
    curve: Sources,
    at_risk: Sources | None = None,
    *,
    patients: Totals = None,
    events: Totals = None,
    study: str | None = None,
    treatment: Names = None,
    exclude_curve: Names = None,
    time_unit: str | None = None,
    incidence: bool = False,
) -> Reconstruction:
    """Rebuild patients from digitised Kaplan-Meier curves, by the method of Guyot et al. (2012).

    Args:
        curve: Files or frames with ``time``, ``survival`` and, for several curves, ``curve``.
        at_risk: Files or frames with ``time``, ``n_risk`` and, for several curves, ``curve``.
        patients: The number of patients, where there is no risk table: ``{"Placebo": 120}``,
            or just the number for one curve.
        events: The published total of events, in the same form.
        study: The study's name, unless the curves have a ``study`` column.
        treatment: A name for each curve that has none, in order. The default is its file's.
        exclude_curve: Curves to leave out.
        time_unit: The unit of the times. Those whose header states another are converted.
        incidence: Whether the curves show 1 minus survival.

    >>> points = pd.DataFrame({"time": [0, 2, 5, 9], "survival": [1, 0.9, 0.6, 0.4]})
    >>> len(pynma.reconstruct(points, patients=10, treatment="Placebo").patients)
    10
    """
    found = rebuild_curves(
        curve, at_risk, patients, events, study, treatment, exclude_curve, time_unit, incidence
    )
    return Reconstruction(found.patients, found.errors, found.notes, found.warnings, found)

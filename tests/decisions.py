"""What a PSA decides on discounted life-years, worked out with no part of the package's PSA."""

import numpy as np

from pynma.units import per_year


def life_years(survival, times, unit):
    """Draws × treatments, from draws × treatments × times."""
    years = times / per_year(unit)
    return np.trapezoid(survival / 1.035**years, years)


def predicted_life_years(curves, times):
    parts = [
        curves._curves.hazards.take(slice(start, start + 500)).survival(times)
        for start in range(0, curves._curves.fitted.shape[0], 500)
    ]
    return np.vstack([life_years(part, times, curves.time_unit) for part in parts])


def decision(years):
    """The EVPI, and each treatment's chance of being best."""
    chances = np.bincount(years.argmax(axis=1), minlength=years.shape[1]) / len(years)
    return years.max(axis=1).mean() - years.mean(axis=0).max(), chances


def stepped(book, name="nma_discounted_life_years"):
    """A row of outputs for each iteration of a workbook that is open in LibreOffice."""
    rows = []
    for iteration in range(1, int(book.value("nma_iterations")) + 1):
        book.set("nma_iteration", iteration)
        rows.append(book.numbers(name)[0])
    return np.array(rows)

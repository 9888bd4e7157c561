"""The lower part of Checks: how far the workbook's curves are from the posterior's."""

from dataclasses import astuple

from pynma.errors import listed
from pynma.excel.contents import Contents
from pynma.excel.sheets.checks import COLUMNS
from pynma.excel.sheets.writer import Writer
from pynma.inference.approximation_error import LARGE_LIMITS_ERROR, LARGE_MEAN_ERROR, LARGE_SD_RATIO

LARGE_CURVE_ERROR = 0.005
_WAYS = ("Normal, stored normals", "Normal, your own normals", "Stored posterior draws")


def cautions(contents: Contents) -> list[str]:
    """What a user should know before relying on the curves, and what to do about it."""
    names = [one.curves.population for one in contents.populations]
    found = []
    if large := [error.population for error in contents.iterations.errors if error.normal.large]:
        found.append(
            f"The normal approximation is poor for {listed(large)} (see the Checks sheet). For a "
            "PSA, set the sampling to 'posterior' on the Inputs sheet, or store more iterations."
        )
    elif any(error.own_normals.large for error in contents.iterations.errors):
        found.append(
            "The stored iterations match the posterior, but with your own random numbers in nma_z "
            "the normal approximation is poor (see the Checks sheet). Prefer the stored ones."
        )
    for errors, cause, fix in (
        (
            contents.projection_errors,
            "Writing each marginal curve as one spline",
            "Check results against pynma predict",
        ),
        (contents.cycle_errors, "Applying the scenario cycle by cycle", "Use a shorter cycle"),
    ):
        if max(errors) > LARGE_CURVE_ERROR:
            worst = names[errors.index(max(errors))]
            found.append(f"{cause} moves survival by up to {max(errors):.3f} ('{worst}'). {fix}.")
    return found


def write(writer: Writer) -> None:
    contents, sheet = writer.contents, writer.sheets["Checks"]
    names = [one.curves.population for one in contents.populations]

    anchored = contents.layout.kind == "anchored"
    balanced = "The stored normals and draws" if anchored else "The stored draws"

    def start(title: str, note: str) -> int:
        row = sheet.last_row + 2
        sheet.banner(row, 1, COLUMNS, title)
        sheet.paragraph(row + 1, 1, COLUMNS, note, "note")
        return row + 2

    row = start(
        f"How close is a PSA to the posterior? ({contents.layout.kind} approximation)",
        f"Worst errors in survival over all treatments, from 0 to {contents.horizon:g} "
        f"{writer.unit}, for the model as fitted, against all {len(contents.first.vectors):,} "
        f"posterior draws. {balanced} were picked from a larger random pool, to match the "
        "posterior's means, limits and gains in RMST. "
        "The SD ratio is that of incremental RMST over the posterior's. Red marks an error over "
        f"{LARGE_MEAN_ERROR} in the mean or {LARGE_LIMITS_ERROR} in the limits, or an SD out by a "
        f"factor of {LARGE_SD_RATIO}. Where the normal is red, prefer the posterior draws.",
    )
    for number, title in enumerate(_WAYS):
        sheet.paragraph(row, 2 + 3 * number, 3, title, "heading", align="center")
    sheet.put(row, 1, [None], "heading")
    sheet.put(row + 1, 1, "Population", "heading", align="left")
    sheet.put(row + 1, 2, ["Mean", "95% limits", "SD ratio"] * 3, "heading")
    sheet.put_column(row + 2, 1, names, wrap=True)
    for place, error in enumerate(contents.iterations.errors, row + 2):
        for number, way in enumerate((error.normal, error.own_normals, error.posterior)):
            sheet.put(
                place, 2 + 3 * number, astuple(way), "warning" if way.large else "stored", "0.000"
            )

    row = start(
        "How exact is each curve?",
        "Worst errors in survival. A marginal curve is a mixture, and is written as one spline "
        "(measured on a sample of the draws). A scenario is applied cycle by cycle (measured at "
        "iteration 0, for the scenario as written, against exact integration). Others are exact.",
    )
    sheet.put(row, 1, "Population", "heading", align="left")
    sheet.put(row, 2, ["Marginal curve", "Scenario"], "heading")
    sheet.put_column(row + 1, 1, names, wrap=True)
    for column, errors in enumerate((contents.projection_errors, contents.cycle_errors), 2):
        for place, value in enumerate(errors, row + 1):
            large = value > LARGE_CURVE_ERROR
            sheet.put(place, column, value, "warning" if large else "stored", "0.000000")

"""The lower part of Checks: how far the workbook's curves are from the posterior's."""

from dataclasses import astuple

from pynma.excel.curves.checks import COLUMNS
from pynma.excel.curves.writer import Writer
from pynma.psa.accuracy import LARGE_CURVE_ERROR, WAYS
from pynma.psa.errors import LARGE_LIMITS_ERROR, LARGE_MEAN_ERROR, LARGE_SD_RATIO


def write(writer: Writer) -> None:
    data, sheet = writer.data, writer.sheets["Checks"]
    names = data.labels

    def start(title: str, note: str) -> int:
        row = sheet.last_row + 2
        sheet.banner(row, 1, COLUMNS, title)
        sheet.paragraph(row + 1, 1, COLUMNS, note, "note")
        return row + 2

    row = start(
        f"How close is a PSA to the posterior? ({data.layout.kind} approximation)",
        f"Worst errors over all treatments, from 0 to {data.horizon:g} {writer.unit}, of what "
        f"the cells compute under the scenario as written, against all "
        f"{len(data.first.vectors):,} posterior draws. The stored draws were picked from those "
        "to match figures like these, so their errors are in-sample. The SD ratio is that of "
        "incremental RMST over the posterior's. EVPI and the best treatment are by discounted "
        f"life-years. Red marks an error over {LARGE_MEAN_ERROR} in the mean or "
        f"{LARGE_LIMITS_ERROR} in the limits, or an SD out by a factor of {LARGE_SD_RATIO}.",
    )
    headings = ["Mean survival", "95% limits", "SD ratio", "EVPI, as a share", "Chance of best"]
    for way, title in WAYS.items():
        row = sheet.last_row + 1
        sheet.put(row, 1, title, "heading", align="left")
        sheet.put(row, 2, headings, "heading")
        sheet.put_column(row + 1, 1, names, wrap=True)
        for place, measured in enumerate(data.accuracy, row + 1):
            error = getattr(measured.psa, way)
            large = error.large and way != "monte_carlo"
            sheet.put(place, 2, astuple(error), "warning" if large else "stored", "0.000")

    row = start(
        "How exact is each curve?",
        "Worst errors in survival in any stored draw, under the scenario as written. A marginal "
        "curve is a mixture, and is written as one spline. A scenario is applied cycle by cycle, "
        "where pynma predict integrates exactly. The two add up. Other curves are exact.",
    )
    sheet.put(row, 1, "Population", "heading", align="left")
    sheet.put(row, 2, ["Marginal curve", "Scenario"], "heading")
    sheet.put_column(row + 1, 1, names, wrap=True)
    for place, one in enumerate(data.accuracy, row + 1):
        for column, value in enumerate((one.projection_error, one.scenario_error), 2):
            large = value > LARGE_CURVE_ERROR
            sheet.put(place, column, value, "warning" if large else "stored", "0.000000")

"""The knots, and the spline basis in formulas at two times that need not end a cycle."""

from collections.abc import Sequence

import numpy as np

from pynma.excel.curves.writer import NUMBER, RATE, TIME, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.families.mspline.basis import SplineBasis


def write_knots(writer: Writer, bases: Sequence[SplineBasis]) -> tuple[Range, str, str]:
    """Returns the table's heading, and what formulas call the degree and the knots."""
    sheet, basis = writer.working, bases[0]
    count = len(basis.padded_knots) + 1 if writer.steps.waning else len(basis.knots)
    number = writer.table("The spline's knots", list(range(1, count + 1)))
    degree = writer.reference(
        "nma_degree", sheet.put(writer.label("Degree (nma_degree)").top, 2, basis.degree, "stored")
    )
    place = writer.label(f"Knots in {writer.unit} (nma_knots)")
    knots = writer.chosen(sheet, place, [one.knots for one in bases], "Knots", TIME)
    return number, degree, writer.reference("nma_knots", knots)


def write(writer: Writer, bases: Sequence[SplineBasis], waning: Range) -> list[tuple[Range, Range]]:
    """Returns the rows of I-splines and M-splines where waning starts, and where it ends."""
    sheet, basis = writer.working, bases[0]
    # The I-splines are sums of M-splines of one degree more, which need one more knot.
    padded = np.append(basis.padded_knots, basis.upper)
    number, degree, knots = write_knots(writer, bases)
    formula = f"INDEX({knots},MEDIAN(1,{number.cell}-{degree},COUNT({knots})))"
    z = sheet.put(
        writer.label("Padded knots z[s]").top, 2, padded, "calculation", TIME, formula=formula
    )
    return [
        _at(
            writer,
            basis,
            f"The basis where waning {name}",
            waning[n],
            writer.data.opening.waning[n],
            z,
            knots,
        )
        for n, name in enumerate(("starts", "ends"))
    ]


def _at(
    writer: Writer, basis: SplineBasis, title: str, source: Range, time: float, z: Range, knots: str
) -> tuple[Range, Range]:
    sheet, degree, size = writer.working, basis.degree, basis.size
    number = writer.table(title, list(range(1, z.width + 1)))

    def line(label: str, values: object, formula: str, number_format: str = RATE) -> Range:
        return sheet.put(
            writer.label(label).top, 2, values, "calculation", number_format, formula=formula
        )

    inside = float(np.clip(time, basis.lower, basis.upper))
    t = line(f"Time ({writer.unit})", time, str(source), TIME)
    x = line(
        "Nearest time within the knots", inside, f"MEDIAN(MIN({knots}),{t},MAX({knots}))", TIME
    )
    place = min(int(np.searchsorted(basis.knots, inside, "right")), len(basis.knots) - 1) + degree
    formula = f"MIN(MATCH({x},{knots},1),COUNT({knots})-1)+{degree}"
    interval = line("Its interval s", place, formula, "0")

    left = z.column
    rows: list[Range] = []
    for order in range(1, degree + 3):
        right, values = z[0, order].column, np.zeros(z.width - order)
        # The splines of this order that are not identically zero.
        own = SplineBasis(basis.knots, order - 1).m(inside)[0]
        skipped = degree + 1 - order
        values[max(skipped, 0) : skipped + len(own)] = own[max(-skipped, 0) :]
        if order == 1:
            formula = f"IF({number.column}={interval},1/({right}-{left}),0)"
        else:
            blend = f"({x}-{left})*{rows[-1].cell}+({right}-{x})*{rows[-1][0, 1].cell}"
            formula = f"IF({right}>{left},{order}*({blend})/({order - 1}*({right}-{left})),0)"
        rows.append(line(f"M-splines of degree {order - 1}", values, formula))

    right = z[0, degree + 2].column
    widths = np.append(basis.padded_knots, basis.upper)
    widths = widths[degree + 2 :] - widths[:size]
    formula = f"({right}-{left})*{rows[-1].cell}/{degree + 2}"
    parts = line(f"B-splines of degree {degree + 1}", widths * values / (degree + 2), formula)
    m = line("M-splines at this time", basis.m(time), f"IF({t}<{x},0,{rows[-2].cell})")
    last = parts[0, -1].row.rpartition("!")[2]
    formula = f"SUM({parts.cell}:{last})+MAX({t}-{x},0)*{m.cell}"
    return line("I-splines at this time", basis.i(time), formula, NUMBER), m

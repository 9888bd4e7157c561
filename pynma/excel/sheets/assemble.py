"""Adding all the sheets and names of one set of curves to a book."""

from pynma.excel.contents import Contents
from pynma.excel.sheets import (
    about,
    accuracy,
    basis,
    charts,
    checks,
    curves,
    fitted,
    inputs,
    key_times,
    life_table,
    own_curve,
    parameters,
    results,
    sampling,
    scenario,
    switches,
)
from pynma.excel.sheets.writer import Writer
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role

# In the order of the tabs: each sheet's purpose, and the style whose colour its tab takes.
_SHEETS: dict[str, tuple[str, Role]] = {
    "Inputs": ("The population, the iteration and the long-term assumptions.", "input"),
    "Results": ("Medians, landmark survival, RMST, life-years and charts.", "heading"),
    "Curves": ("The curves in every cycle. Grey cells are past the evidence.", "heading"),
    "Own curve": ("Paste your own comparator curve; the hazard ratios are applied to it.", "input"),
    "Life table": ("Yearly hazards of death for the floor: paste mx, or −ln(1 − qx).", "input"),
    "Checks": ("Live formulas against Python, and the error of the approximations.", "heading"),
    "Switches": ("The inputs, checked and turned into numbers.", "section"),
    "Sampling": (
        "From the iteration to the parameters. Your own PSA may overwrite nma_z.",
        "section",
    ),
    "Parameters": ("Each treatment's spline coefficients and linear predictor.", "section"),
    "Fitted": ("The model's curves, before any scenario.", "section"),
    "Splines": ("The knots, and the basis where waning starts and ends.", "section"),
    "Key times": (
        "The model's curves where evidence ends and where waning starts and ends.",
        "section",
    ),
    "Scenario": ("The long-term assumptions, one step at a time.", "section"),
    "Weights": ("Each cycle's weight in RMST and life-years, by the trapezoid rule.", "section"),
    "Chart data": ("What the charts draw. −1, or a ratio of 0.0001, hides a line.", "section"),
    "Check data": ("The workings of the checks.", "section"),
    "Basis": ("The I-splines and M-splines in every cycle.", "stored"),
    "Covariance": ("The normal approximation's Cholesky factor and covariance.", "stored"),
    "Normals": ("The standard normals of each iteration.", "stored"),
    "Draws": ("The posterior draw of each iteration.", "stored"),
    "Store": ("Values for each population, from which the chosen one's are looked up.", "stored"),
}


def add_curves(
    book: Book, contents: Contents, prefix: str = "", *, macros: bool = False, front: bool = False
) -> dict[str, Range]:
    """Returns the range of each name, without its prefix.

    With ``macros`` the fitted curves call the VBA functions. With ``front`` the About sheet is the
    template's front sheet. ``contents.opening`` has the values that the cells start with.
    """
    writer = Writer(book, contents, prefix, macros)
    writer.sheets["About"] = (
        book.front(prefix) if front else book.sheet("About", "About", "", prefix)
    )
    for name, (purpose, tab) in _SHEETS.items():
        writer.sheets[name] = book.sheet(name, name, purpose, prefix, tab)
    store = writer.sheets["Store"]
    store.widths(1, [30])
    store.widths(2, [11] * 40)
    store.print_across(0)

    inputs.write(writer)
    chosen = switches.write(writer, life_table.write_table(writer))
    curves.write_times(writer, chosen)
    vector = sampling.write(writer, chosen)
    live = parameters.write(writer, vector)
    background = basis.write(writer)
    model = fitted.write(writer, live)
    key = key_times.write(writer, chosen, live)
    steps = scenario.write(
        writer, chosen, model, key, life_table.write_cohort(writer, chosen.floor)
    )
    curves.write(writer, chosen, model, steps, background)
    own_curve.write(writer, chosen)
    results.write(writer, chosen)
    charts.write(writer)
    checks.write(writer, chosen, live, model, background)
    accuracy.write(writer)
    about.write(writer, {name: purpose for name, (purpose, _) in _SHEETS.items()})
    return writer.names | {"comparator": chosen.comparator, "own normals": chosen.own_normals}

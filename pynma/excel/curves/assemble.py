"""Adding all the sheets and names of one set of curves to a book."""

from pynma.excel.curves import (
    about,
    accuracy,
    charts,
    checks,
    curves,
    inputs,
    key_times,
    learned,
    life_table,
    models,
    own_curve,
    results,
    sampling,
    scenario,
    switches,
    weights,
)
from pynma.excel.curves.writer import LINKS_ROW, WIDTH, Writer
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.styles import Role
from pynma.excel.workbook_data import WorkbookData

# In the order of the tabs: each sheet's purpose, and the style whose colour its tab takes.
_SHEETS: dict[str, tuple[str, Role]] = {
    "Inputs": ("The population, the iteration and the long-term assumptions.", "input"),
    "Results": ("Medians, landmark survival, RMST, life-years and charts.", "heading"),
    "Curves": ("The curves in every cycle. Grey cells are past the evidence.", "heading"),
    "Own curve": ("Paste your own comparator curve; the hazard ratios are applied to it.", "input"),
    "Life table": ("Yearly hazards of death for the floor: paste mx, or −ln(1 − qx).", "input"),
    "Checks": ("Live formulas against Python, and the error of the approximations.", "heading"),
    "Working": ("From the inputs to the curves. Each step uses only those above it.", "section"),
    "Chart data": ("What the charts draw. −1, or a ratio of 0.0001, hides a line.", "section"),
    "Stored": ("What Python worked out from the fit, for each population.", "stored"),
}
_LEAN = ("Inputs", "Curves", "Working", "Stored")
_LEAN_HOMES = {
    "Life table": "Inputs",
    "Own curve": "Curves",
    "Results": "Working",
    "Checks": "Working",
}


def add_curves(book: Book, data: WorkbookData, prefix: str = "") -> Writer:
    """``data.opening`` has the values that the cells start with."""
    writer = Writer(book, data, prefix)
    _add_sheets(writer)
    inputs.write(writer)
    chosen = switches.write(writer, life_table.write_table(writer))
    curves.write_times(writer, chosen)
    vector = sampling.write(writer, chosen)
    each, at_key_times, model = models.write(writer, chosen, vector)
    at_key_times, base = learned.write(writer, chosen, at_key_times, model)
    key = key_times.write_ratios(writer, chosen, at_key_times)
    steps = scenario.write(writer, chosen, base, key, life_table.write_cohort(writer, chosen.floor))
    curves.write(writer, chosen, model, steps)
    own_curve.write(writer, chosen)
    results.write(writer, chosen, steps, weights.write(writer))
    checks.write(writer, chosen, each, model)
    accuracy.write(writer)
    if not writer.lean:
        charts.write(writer)
    about.write(
        writer,
        {name: purpose for name, (purpose, _) in _SHEETS.items()},
        "\n".join(dict.fromkeys(one.family.method for one in each)),
    )
    writer.names |= {
        "model": writer.model,
        "plateau": chosen.plateau,
        "cure time": chosen.cure_at,
        "comparator": chosen.comparator,
        "own normals": chosen.own_normals,
        "own tail normals": chosen.own_tail_normals,
    }
    return writer


def _add_sheets(writer: Writer) -> None:
    book, sheets, labels = writer.book, writer.sheets, writer.data.naming
    if not writer.lean:
        sheets["About"] = book.front(writer.prefix, given=labels.title)
    for name in _LEAN if writer.lean else _SHEETS:
        purpose, tab = _SHEETS[name]
        sheets[name] = book.sheet(name, name, purpose, writer.prefix, tab, labels.endpoint)
    if writer.lean:
        sheets |= {name: sheets[home] for name, home in _LEAN_HOMES.items()}
    for name, width in (("Working", 46), ("Stored", 30)):
        sheets[name].widths(1, [width])
        sheets[name].usual_width(WIDTH)
        sheets[name].page.freeze_panes = sheets[name].at(LINKS_ROW + 1, 1).address
        sheets[name].print_across(0)

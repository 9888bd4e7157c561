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
from pynma.excel.curves.families.family_cells import FamilyCells
from pynma.excel.curves.writer import LINKS_ROW, WIDTH, Writer
from pynma.excel.steps_in_force import StepsInForce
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


def add_curves(
    book: Book, data: WorkbookData, prefix: str = "", in_model: StepsInForce | None = None
) -> Writer:
    """``data.opening`` has the values that the cells start with."""
    writer = Writer(book, data, prefix, in_model)
    steps, purposes = writer.steps, _add_sheets(writer)
    inputs.write(writer)
    chosen = switches.write(writer, life_table.write_table(writer) if steps.floor else "")
    curves.write_times(writer, chosen)
    sampled = sampling.write(writer, chosen)
    if writer.is_recipe:
        families = [models.write_family(writer, sampled.vector)]
        curves.write_recipe(writer, chosen, families[0])
        writer.names["parameters"] = sampled.vector
        checks.write(writer, chosen, [], None)
    else:
        families = _add_steps(writer, chosen, sampled)
    accuracy.write(writer)
    if not writer.lean:
        charts.write(writer)
    about.write(writer, purposes, "\n".join(dict.fromkeys(family.method for family in families)))
    cells = {
        "model": writer.model,
        "models": chosen.models,
        "other models": chosen.other_models,
        "plateau": chosen.plateau,
        "cure time": chosen.cure_at,
        "comparator": chosen.comparator,
        "own normals": chosen.own_normals,
        "own tail normals": chosen.own_tail_normals,
    }
    writer.names |= {name: cell for name, cell in cells.items() if cell}
    return writer


def _add_steps(
    writer: Writer, chosen: switches.Switches, sampled: sampling.Sampled
) -> list[FamilyCells]:
    """From the parameters to the curves, their results and their checks."""
    each, at_key_times, model = models.write(writer, chosen, sampled)
    base = model
    if writer.steps.learned and at_key_times:
        at_key_times, base = learned.write(writer, chosen, at_key_times, model)
    key = key_times.write_ratios(writer, chosen, at_key_times, sampled.vector)
    assumed = scenario.write(writer, chosen, base, key)
    curves.write(writer, chosen, model, assumed, key.comparator)
    if not writer.data.options.plain:
        own_curve.write(writer, chosen)
    if writer.has_results:
        results.write(writer, chosen, assumed, weights.write(writer))
    checks.write(writer, chosen, each, model)
    return [cells.family for cells in each]


def _add_sheets(writer: Writer) -> dict[str, str]:
    """Returns the purpose of each that a book has, unless it is lean."""
    book, sheets, labels = writer.book, writer.sheets, writer.data.naming
    idle = {"Own curve": writer.data.options.plain, "Life table": not writer.steps.floor}
    purposes = {name: purpose for name, (purpose, _) in _SHEETS.items() if not idle.get(name)}
    if not writer.lean:
        sheets["About"] = book.front(writer.prefix, given=labels.title)
    for name in _LEAN if writer.lean else purposes:
        purpose, tab = _SHEETS[name]
        sheets[name] = book.sheet(name, name, purpose, writer.prefix, tab, labels.endpoint)
    if writer.lean:
        sheets |= {name: sheets[home] for name, home in _LEAN_HOMES.items()}
    for name, width in (("Working", 46), ("Stored", 30)):
        sheets[name].widths(1, [width])
        sheets[name].usual_width(WIDTH)
        sheets[name].page.freeze_panes = sheets[name].at(LINKS_ROW + 1, 1).address
        sheets[name].print_across(0)
    return purposes

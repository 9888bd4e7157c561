"""A fully incremental analysis in plain formulas: its table, and its workings on Ranking."""

import numpy as np

from pynma.economics import frontier
from pynma.excel.economic_model.writer import MONEY, YEARS, Columns, ModelWriter, blanked, running
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.sheet import Sheet


def write(
    writer: ModelWriter, sheet: Sheet, title: str, name: str, costs: Plotted, qalys: Plotted
) -> tuple[Plotted, Plotted]:
    """Add the table below what the sheet has. Returns the frontier's QALYs and costs, to draw."""
    workings, treatments = writer.sheets["Ranking"], writer.model.treatments
    result = frontier.incremental_table(np.array(costs.values), np.array(qalys.values))
    numbers, names = np.arange(1, len(result) + 1), np.array(treatments, object)[result.index]
    workings.widths(1, [8, *[13] * 4, 22, *[13] * (len(result) + 3)])
    workings.banner(workings.last_row + 2, 1, 9 + len(result), f"{title}, on {sheet.name}")
    table = Columns(workings, workings.last_row + 1)
    c, q = costs.cells, qalys.cells
    place = table.add("Place", numbers)
    own_cost, own_qalys = (f"INDEX({cells},{place.cell})" for cells in (c, q))
    better = f"({q}>{own_qalys})+({q}={own_qalys})*({place}<{place.cell})"
    ahead = f"({c}<{own_cost})+({c}={own_cost})*({better})"
    rank = table.add(
        "Rank by cost of the treatment with this number",
        np.argsort(result.index) + 1,
        f"1+SUMPRODUCT({ahead})",
    )
    which = table.add("Treatment in this place", result.index + 1, f"MATCH({place.cell},{rank},0)")
    cost = table.add("Cost", result["cost"], f"INDEX({c},{which.cell})", MONEY)
    gain = table.add("QALYs", result["qalys"], f"INDEX({q},{which.cell})", YEARS)

    icers = workings.at(place.top, 10, len(result), len(result))
    places = workings.put(place.top - 1, icers.left, numbers, "heading", '"ICER against "0').column
    more = f"{gain.row}-INDEX({gain},{places})"
    formula = (
        f'IF(AND({places}<{place.row},{more}>0),({cost.row}-INDEX({cost},{places}))/({more}),"")'
    )
    values = frontier.pairwise_icers(result["cost"].to_numpy(), result["qalys"].to_numpy())
    workings.put(icers.top, icers.left, blanked(values), "calculation", MONEY, formula=formula)
    dearer = f"INDEX({icers},0,{place.cell})"
    formula = (
        f'IF({place.cell}=1,"{frontier.FRONTIER}",IF({gain.cell}<=MAX({running(gain)}),"{frontier.DOMINATED}",'
        f'IF(AND(COUNT({dearer})>0,MAX({icers.row})>MIN({dearer})),"{frontier.EXTENDED}","{frontier.FRONTIER}")))'
    )
    status = table.add("Status", result["status"], formula)
    on = f'{status.cell}="{frontier.FRONTIER}"'
    formula = f'IF(AND({on},{place.cell}>1),MATCH(MAX({icers.row}),{icers.row},0),"")'
    compared = result["against"] >= 0
    against = table.add("Compared with place", (result["against"] + 1).where(compared), formula)
    corners = []
    for heading, cells, column, style in (
        ("QALYs", gain, "qalys", YEARS),
        ("cost", cost, "cost", MONEY),
    ):
        kept = result[column].where(result["status"] == frontier.FRONTIER).ffill().to_numpy()
        above = workings.at(place.top - 1, table.next).cell
        line = table.add(f"Frontier's {heading}", kept, f"IF({on},{cells.cell},{above})", style)
        corners.append(Plotted(line, kept))

    sheet.banner(sheet.last_row + 2, 1, 9, title)
    shown = Columns(sheet, sheet.last_row + 1)
    first = shown.add(
        "Treatment", names, f"INDEX(cea_treatments,{which.cell})", None, "label", "left"
    )
    shown.add("Cost", result["cost"], cost.cell, MONEY)
    shown.add("QALYs", result["qalys"], gain.cell, YEARS)

    def if_compared(formula: str) -> str:
        return f'IF({against.cell}="","",{formula})'

    for heading, cells, style in (("cost", cost, MONEY), ("QALYs", gain, YEARS)):
        formula = if_compared(f"{cells.cell}-INDEX({cells},{against.cell})")
        shown.add(
            f"Incremental {heading}", result[f"incremental_{heading.lower()}"], formula, style
        )
    shown.add(
        "ICER (cost a QALY)", result["icer"], if_compared(f"MAX({icers.row})"), MONEY, "result"
    )
    others = np.where(compared, names[result["against"]], "")
    shown.add("Compared with", others, if_compared(f"INDEX({first},{against.cell})"))
    verdict = shown.add("Status", result["status"], status.cell)
    benefit = writer.model.setting("threshold") * result["qalys"] - result["cost"]
    shown.add("Net monetary benefit", benefit, f"cea_threshold*{gain.cell}-{cost.cell}", MONEY)
    sheet.highlight(verdict, f'{verdict.cell}="{frontier.FRONTIER}"', "good")
    writer.define(name, sheet.at(first.top, 1, len(result), 9))
    return corners[0], corners[1]

"""A fully incremental analysis in plain formulas: its table, and its workings on Workings."""

import numpy as np

from pynma.economics import frontier
from pynma.economics.severity import severity_weight
from pynma.excel.economic_model.comparisons import prefix
from pynma.excel.economic_model.writer import (
    THRESHOLD,
    YEARS,
    Columns,
    ModelWriter,
    blanked,
    running,
    table_below,
)
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.sheet import Sheet


def write(
    writer: ModelWriter, sheet: Sheet, costs: Plotted, qalys: Plotted, probabilistic: bool
) -> tuple[Plotted, Plotted]:
    """Add the table below what the sheet has. Returns the frontier's QALYs and costs, to draw."""
    workings, treatments, money = writer.workings, writer.model.treatments, writer.money
    title = "Fully incremental analysis" + " of the means" * probabilistic
    result = frontier.incremental_table(np.array(costs.values), np.array(qalys.values))
    numbers, names = np.arange(1, len(result) + 1), np.array(treatments, object)[result.index]
    table = Columns(workings, writer.step(f"{title}, on {sheet.name}"))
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
    cost = table.add("Cost", result["cost"], f"INDEX({c},{which.cell})", money)
    gain = table.add("QALYs", result["qalys"], f"INDEX({q},{which.cell})", YEARS)

    icers = workings.at(place.top, 10, len(result), len(result))
    places = workings.put(place.top - 1, icers.left, numbers, "heading", '"ICER against "0').column
    more = f"{gain.row}-INDEX({gain},{places})"
    formula = (
        f'IF(AND({places}<{place.row},{more}>0),({cost.row}-INDEX({cost},{places}))/({more}),"")'
    )
    values = frontier.pairwise_icers(result["cost"].to_numpy(), result["qalys"].to_numpy())
    workings.put(icers.top, icers.left, blanked(values), "calculation", money, formula=formula)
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
        ("cost", cost, "cost", money),
    ):
        kept = result[column].where(result["status"] == frontier.FRONTIER).ffill().to_numpy()
        above = workings.at(place.top - 1, table.next).cell
        line = table.add(f"Frontier's {heading}", kept, f"IF({on},{cells.cell},{above})", style)
        corners.append(Plotted(line, kept))

    shown = table_below(sheet, title)
    first = shown.add(
        "Treatment", names, f"INDEX(cea_treatments,{which.cell})", None, "label", "left"
    )
    shown.add("Cost", result["cost"], cost.cell, money)
    shown.add("QALYs", result["qalys"], gain.cell, YEARS)

    def if_compared(formula: str) -> str:
        return f'IF({against.cell}="","",{formula})'

    for heading, cells, style in (("cost", cost, money), ("QALYs", gain, YEARS)):
        formula = if_compared(f"{cells.cell}-INDEX({cells},{against.cell})")
        shown.add(
            f"Incremental {heading}", result[f"incremental_{heading.lower()}"], formula, style
        )
    icer = shown.add(
        "ICER (cost a QALY)", result["icer"], if_compared(f"MAX({icers.row})"), money, "result"
    )
    others = np.where(compared, names[result["against"]], "")
    shown.add("Compared with", others, if_compared(f"INDEX({first},{against.cell})"))
    verdict = shown.add("Status", result["status"], status.cell)
    benefit = writer.model.setting("threshold") * result["qalys"] - result["cost"]
    shown.add("Net monetary benefit", benefit, f"{THRESHOLD}*{gain.cell}-{cost.cell}", money)
    weighted = result["icer"] / severity_weight(writer.model, probabilistic)
    formula = if_compared(f"{icer.cell}/{prefix(probabilistic)}severity_weight")
    shown.add("ICER, with the severity weight", weighted, formula, money, "result")
    sheet.highlight(verdict, f'{verdict.cell}="{frontier.FRONTIER}"', "good")
    writer.define(f"{prefix(probabilistic)}incremental", sheet.at(first.top, 1, len(result), 9))
    return corners[0], corners[1]

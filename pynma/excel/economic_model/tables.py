"""Tables: the population's norms, and any schedule of costs or curves that were given."""

import numpy as np

from pynma.arrays import Floats
from pynma.economics.model import ENDPOINTS
from pynma.economics.norms import AGES, SEXES
from pynma.economics.quantities import SCHEDULED
from pynma.economics.severity import population_qalys
from pynma.excel.economic_model.writer import SHARE, TOP, YEARS, ModelWriter, blanked, headed_block
from pynma.excel.toolkit.ranges import Range


def write(writer: ModelWriter) -> None:
    sheet, model = writer.sheets["Tables"], writer.model
    sheet.freeze(TOP, 1)
    _write_norms(writer)
    if model.given or model.schedule.amounts:
        left = headed_block(sheet, TOP - 1, "Cycles", ["Cycle", "Ends at (years)"])
        sheet.put_column(TOP, left, np.arange(len(model.years)), "calculation")
        sheet.put_column(TOP, left + 1, model.years, "calculation", "0.00")
    for kind, amounts in model.schedule.amounts.items():
        left = headed_block(
            sheet, TOP - 1, f"Schedule: {kind}, a patient in the cycle", model.treatments
        )
        writer.tables[kind] = writer.define(
            f"cea_{SCHEDULED[kind]}_table",
            sheet.put(TOP + 1, left, amounts, "input", f"{writer.money}.00"),
        )
        sheet.allow_numbers(writer.tables[kind], 0, 1e12)
    if model.background is not None:
        left = headed_block(
            sheet, TOP - 1, "For the cure: the general population", ["Survival, with the SMR"]
        )
        writer.tables["background"] = sheet.put_column(TOP, left, model.background, "input", SHARE)
        sheet.allow_numbers(writer.tables["background"], 0, 1)
    for name, given in model.given.items():
        left = headed_block(
            sheet, TOP - 1, f"Curves of {ENDPOINTS[name]}, from {given.name}", model.treatments
        )
        cells = sheet.put(TOP, left, model.table_of(name), "input", SHARE)
        writer.tables[name] = writer.define(f"{name}_nma_survival", cells)
        writer.curves[name] = [cells[:, k] for k in range(cells.width)]
        sheet.allow_numbers(cells, 0, 1)


def _write_norms(writer: ModelWriter) -> None:
    sheet, model, x = writer.sheets["Tables"], writer.model, writer.inputs
    norms, share = model.norms, model.setting("male_share")
    headings = [
        "Age",
        *(f"{what}, {sex}" for what in ("Utility", "Chance of death") for sex in SEXES),
    ]
    headings += [
        "Utility, the cohort",
        *(f"QALYs to come, {sex}" for sex in (*SEXES, "the cohort")),
        "Chance of death, the cohort",
    ]
    left = headed_block(
        sheet, TOP - 1, f"The general population{f' ({norms.name})' * bool(norms.name)}", headings
    )
    sheet.put_column(TOP, left, np.arange(AGES + 1), "calculation")
    given = np.vstack([norms.utility, norms.dying]).T
    pasted = sheet.put(
        TOP, left + 1, np.where(np.isnan(given), np.array(None), given), "input", SHARE
    )
    sheet.allow_numbers(pasted, 0, 1)
    writer.tables["norms"] = writer.define("cea_norms", pasted)

    def mixed(place: int, values: Floats, of: Range, also: str = "") -> Range:
        formula = f"{x['male_share']}*{of.cell}+(1-{x['male_share']})*{of[:, 1].cell}"
        formula = f'IF(AND(COUNT({of.row},{x["male_share"]})=3{also}),{formula},"")'
        return sheet.put_column(
            TOP, left + place, blanked(values), "calculation", YEARS, formula=formula
        )

    utility, dying, later = pasted[:, :2], pasted[:, 2:], sheet.at(TOP + 1, left + 6).cell
    writer.tables["utility"] = mixed(5, norms.mixed(share), utility, f",MAX({utility.row})<=1")
    qalys = norms.expectancy(model.setting("severity_discount"))
    formula = (
        f"{utility.cell}*(1-{dying.cell}/2)+(1-{dying.cell})*{later}/(1+{x['severity_discount']})"
    )
    formula = f'IF(AND(COUNT({utility.cell},{dying.cell},{later})=3,{dying.cell}<=1),{formula},"")'
    sheet.put(TOP, left + 6, blanked(qalys.T[:-1]), "calculation", YEARS, formula=formula)
    sheet.put(TOP + AGES, left + 6, [0, 0], "calculation", YEARS)
    cohort = mixed(8, np.array([share, 1 - share]) @ qalys, sheet.at(TOP, left + 6, AGES + 1, 2))
    writer.tables["dying"] = mixed(9, np.array([share, 1 - share]) @ norms.dying, dying)

    writer.step("Severity")
    age, own = x["age"], x["population_qalys"]
    low, high = (f"INDEX({cohort},INT(N({age}))+{n})" for n in (1, 2))
    formula = f'IF({own}<>"",{own},IF(COUNT({age},{low})=2,{low}+({high}-{low})*MOD({age},1),""))'
    writer.define(
        "cea_expected_qalys",
        writer.line("QALYs without the disease", population_qalys(model), formula, YEARS),
    )

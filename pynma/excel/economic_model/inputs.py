"""Inputs: the settings, and each cost and utility with its distribution."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from pynma.economics.quantities import (
    BODY,
    DEFAULT,
    DISCOUNTS,
    DISTRIBUTIONS,
    ONE_WAY_TAILS,
    PLACEHOLDER,
    SETTING_GROUPS,
    SETTINGS,
    Key,
    Quantity,
    is_money,
)
from pynma.excel.curves.inputs import SAMPLING
from pynma.excel.economic_model.writer import SHARE, THRESHOLD, ModelWriter, constants
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

SOUND = "ok"
# The names of what a run changes, and of the values that it gives.
_CHANGES = "cea_change_keys", "cea_change_values"
TIMING_CHANGES = "cea_change_keys", "cea_timing_change_values"
PSA_CHANGES = "cea_psa_change_keys", "cea_psa_change_values"
# The columns, from 0.
MEAN, SE, KIND, LOW, HIGH, SOURCE, CHECK, IN_RUN, QUANTILE, IN_USE, NAME = range(1, 12)
_HEADINGS = ["Mean", "Standard error", "Distribution", "Low", "High", "Source", "Check"]
_HEADINGS += ["In this run", "Quantile", "In use", "Name"]
_WIDTHS = [46, 14, 12, 13, 12, 12, 24, 12, 13, 10, 13, 26]
_SHARED = "What all treatments share"
_NO_PLACEHOLDER = "No input is a placeholder."
_OPTIONAL = ("age", "male_share", "population_qalys")


def write(writer: ModelWriter, uniforms: Mapping[Key, Range]) -> None:
    sheet, model = writer.sheets["Inputs"], writer.model
    sheet.widths(1, _WIDTHS)
    sheet.print_across(1)
    _controls(writer)
    top = sheet.put(sheet.last_row + 2, 1, "Input", "heading", align="left").top
    sheet.put(top, 2, _HEADINGS, "heading")
    titles = {next(iter(group)): title for title, group in SETTING_GROUPS.items()}
    is_shared = False
    for name, group in groupby(writer.economics, lambda key: key[0]):
        keys, was_shared = list(group), is_shared
        is_shared = name not in SETTINGS and not keys[0][1]
        title = model.economics[keys[0]].label if keys[0][1] else titles.get(name)
        if title := _SHARED if is_shared and not was_shared else title:
            sheet.banner(sheet.last_row + 1, 1, len(_WIDTHS), title)
        rows = [_row(writer, key, uniforms.get(model.parameter(key))) for key in keys]
        writer.row_of |= dict(zip(keys, rows, strict=True))
        writer.rows[name] = block = sheet.at(rows[0].top, 1, len(rows), len(_WIDTHS))
        writer.inputs[name] = block[:, IN_USE]
        writer.define(f"cea_{name}", block[:, MEAN if name in SETTINGS else IN_USE])
    writer.define(THRESHOLD, writer.inputs["threshold"])
    writer.rows["all"] = table = sheet.at(top + 1, 1, sheet.last_row - top, len(_WIDTHS))
    sources, verdicts = table[:, SOURCE], table[:, CHECK]
    sheet.highlight(sources, f'{sources.cell}="{PLACEHOLDER}"', "warning")
    sheet.highlight(verdicts, f'AND({verdicts.cell}<>"",{verdicts.cell}<>"{SOUND}")', "warning")
    sheet.highlight(table[:, IN_RUN], f"{table[:, IN_RUN].cell}<>{table[:, MEAN].cell}", "warning")
    writer.step("The inputs")
    formula = f'COUNTIF({verdicts},"{SOUND}")={len(writer.economics)}'
    writer.define("cea_inputs_are_sound", writer.line("Every one makes sense", True, formula))
    writer.placeholders = _name_placeholders(writer)
    write_status(writer, sheet, 3, 1, len(_WIDTHS))


def _controls(writer: ModelWriter) -> None:
    sheet, model = writer.sheets["Inputs"], writer.model

    def line(name: str, label: str, value: Any, note: str, style: str = "General") -> Range:
        row = sheet.put(sheet.last_row + 1, 1, label).top
        sheet.paragraph(row, 3, len(_WIDTHS) - 2, f" {note}", "note")
        return writer.define(
            name, sheet.put(row, 2, value, "input", style, align="right", wrap=True)
        )

    sheet.banner(5, 1, len(_WIDTHS), "What is shown")
    note = "Increments and severity are against it." + (
        " So are hazard ratios and waning."
        if model.linked
        else " Each endpoint's own inputs say what waning is against." * bool(model.fitted)
    )
    for name, label, k, text in (
        ("nma_comparator", "Comparator", model.comparator, note),
        (
            "cea_intervention",
            "Intervention",
            writer.appraisal.intervention,
            "Whose scenarios, tornado and convergence are shown.",
        ),
    ):
        # Under the text format, a name such as =1+1 stays a name when it is chosen from the list.
        cell = line(name, label, model.treatments[k], text, "@")
        sheet.allow_list(cell, writer.sheets["Totals"].at(4, 2, 1, len(model.treatments)))
    note = (
        "0: the base case. Another number puts that scenario, one-way value or test in force, live."
    )
    sheet.allow_numbers(line("cea_run", "Run", 0, note), 0, 100_000, whole=True)
    note = f"0: every parameter at its mean. 1 to {model.count:,}: that probabilistic draw."
    sheet.allow_numbers(line("nma_iteration", "Iteration", 0, note), 0, model.count, whole=True)
    note = "Of the curves: stored posterior draws, or their normal approximation."
    sheet.allow_list(line("nma_sampling", "Sampling", SAMPLING[0], note), SAMPLING)
    if model.orders:
        note = f"1: paired for a rank correlation of {model.correlation:g}. 0: independent."
        sheet.allow_numbers(
            line("cea_correlated", "Correlated endpoints (1 or 0)", 1, note), 0, 1, whole=True
        )
    for prefix, names in writer.endpoints.items():
        row = sheet.put(
            sheet.last_row + 1, 1, f"The model and long-term assumptions for {prefix}"
        ).top
        sheet.link(row, 2, names["nma_model"])


def _row(writer: ModelWriter, key: Key, uniforms: Range | None) -> Range:
    sheet, (name, treatment), given = writer.sheets["Inputs"], key, writer.model.economics[key]
    row = sheet.at(sheet.last_row + 1, 1, 1, len(_WIDTHS))
    style = "0.0##" if name in BODY else SHARE if given.sampled else "General"
    style = (
        f"{writer.money}.00"
        if is_money(name)
        else "0.0%"
        if "discount" in name and not given.switch
        else style
    )

    def put(
        column: int, value: Any, role: Any, formula: str | None = None, style: str | None = style
    ) -> Range:
        return sheet.put(
            row.top,
            column + 1,
            [value],
            role,
            style,
            formula=formula,
            align="right",
            wrap=column == SOURCE,
        )

    sheet.put(row.top, 1, treatment or given.label, wrap=True)
    entered, label = put(MEAN, given.shown, "input"), put(NAME, name, "note", style=None).cell
    if given.choices:
        sheet.allow_list(entered, given.choices)
    else:
        sheet.allow_numbers(entered, *given.limits, whole=given.switch or given.whole)
    # The label stands until the value is changed, or the label is overwritten by its source.
    written = '""' if given.shown is None else repr(given.shown).replace("'", '"')
    unchanged = f'IF({entered.cell}={written},"{given.source}","entered")'
    put(
        SOURCE,
        given.source,
        "input",
        unchanged if given.source in (PLACEHOLDER, DEFAULT) else None,
        None,
    )
    if name in SETTINGS and name not in DISCOUNTS:
        sheet.paragraph(row.top, SE + 1, HIGH - MEAN, f" {given.note}", "note")
    elif given.has_ends:
        for column, end, own in ((LOW, 0, given.low), (HIGH, 1, given.high)):
            cell = put(
                column, given.ends[end], "input", _end(row, given, end) if own is None else None
            )
            sheet.allow_numbers(cell, *given.limits)

    usual = f'IF({entered.cell}="","",{entered.cell})'
    changes = TIMING_CHANGES if writer.model.is_timing(name) else _CHANGES
    formula = changed_or(writer, label, treatment, usual, changes)
    shown = "" if given.shown is None else given.shown
    value = put(IN_RUN, shown, "calculation", f"IF(cea_run=0,{usual},{formula})").cell
    formula = f'"{SOUND}"'
    for condition, fault in reversed(_faults(writer, key, row).items()):
        formula = f'IF({condition},"{fault}",{formula})'
    sound = f'{put(CHECK, SOUND, "calculation", formula, None).cell}="{SOUND}"'
    if given.choices:
        value, shown = f"MATCH({value},{constants(given.choices)},0)", given.mean
    if given.sampled:
        sheet.allow_numbers(se := put(SE, given.se, "input"), 0, given.limits[1])
        sheet.allow_list(put(KIND, given.distribution, "input", style=None), DISTRIBUTIONS)
        drawn = put(
            QUANTILE,
            0.5,
            "calculation",
            f"IF(nma_iteration=0,0.5,INDEX({uniforms},nma_iteration))",
            SHARE,
        )
        value = (
            f"IF(OR(nma_iteration=0,{se.cell}=0,{value}<>{entered.cell}),"
            f"{value},{_quantile(row, drawn.cell)})"
        )
    put(IN_USE, shown, "result", f"IF({sound},{value},NA())")
    return row


def if_sound(formula: str) -> str:
    return f"IF(cea_inputs_are_sound,{formula},NA())"


def changed_or(
    writer: ModelWriter, name: str, subject: str, usual: str, changes: tuple[str, str]
) -> str:
    """The value that a run gives this subject, or else gives them all, or else the usual one."""
    subjects = writer.model.subjects
    for number in (0, subjects.index(subject) + 1) if subject in subjects else (0,):
        place = f'MATCH({name}&" {number}",{changes[0]},0)'
        usual = f"_xlfn.IFNA(INDEX({changes[1]},{place}),{usual})"
    return usual


def _faults(writer: ModelWriter, key: Key, row: Range) -> dict[str, str]:
    given, model = writer.model.economics[key], writer.model
    mean, se, kind, value = (row[0, column].cell for column in (MEAN, SE, KIND, IN_RUN))
    if given.choices:
        faults = {f"ISNA(MATCH({value},{constants(given.choices)},0))": "Choose from the list"}
        if (
            key[0] == "time_on_treatment"
            and not model.has_curve("TOT")[model.treatments.index(key[1])]
        ):
            faults[f'{value}="curve"'] = "It has no such curve"
        return faults
    if given.switch:
        return {f"NOT(OR({value}=0,{value}=1))": "Give 1 or 0"}
    usable = (
        f"AND(ISNUMBER({value}),{value}>={given.limits[0]:.15G},{value}<={given.limits[1]:.15G})"
    )
    faults = {
        f'NOT(OR({value}="",{usable}))' if key[0] in _OPTIONAL else f"NOT({usable})": "Out of range"
    }
    if given.whole:
        faults[f"{value}<>INT({value})"] = "Give a whole number"
    if given.sampled:
        faults |= {
            f"OR(COUNT({mean},{se})<2,{se}<0)": "Give a mean and an SE",
            f"ISNA(MATCH({kind},{constants(DISTRIBUTIONS)},0))": "Choose a distribution",
            f'AND({se}>0,{kind}="beta",{se}^2>={mean}*(1-{mean}))': "The SE is too large",
            f'AND({se}>0,{mean}<=0,OR({kind}="gamma",{kind}="lognormal"))': "It needs a mean above "
            "0",
        }
    return faults


def distribution_terms(mean: str, se: str) -> list[tuple[str, str]]:
    """The formulas of ``Quantity.terms``, for each of the distributions."""
    size, spread = f"({mean}*(1-{mean})/{se}^2-1)", f"LN(1+({se}/{mean})^2)"
    return [
        (mean, "0"),
        (f"{mean}*{size}", f"(1-{mean})*{size}"),
        (f"({mean}/{se})^2", f"{se}^2/{mean}"),
        (f"LN({mean})-{spread}/2", f"SQRT({spread})"),
        (mean, se),
    ]


def quantiles(u: object, terms: Sequence[tuple[str, str]]) -> str:
    """Each distribution's, with commas between them."""
    forms = (
        "{0}",
        "BETAINV({u},{0},{1})",
        "GAMMAINV({u},{0},1)*{1}",
        "LOGINV({u},{0},{1})",
        "NORMINV({u},{0},{1})",
    )
    return ",".join(form.format(*pair, u=u) for form, pair in zip(forms, terms, strict=True))


def _quantile(row: Range, u: object) -> str:
    mean, se, kind = (row[0, column].cell for column in (MEAN, SE, KIND))
    number = f"MATCH({kind},{constants(DISTRIBUTIONS)},0)"
    return f"CHOOSE({number},{quantiles(u, distribution_terms(mean, se))})"


def _end(row: Range, given: Quantity, end: int) -> str:
    mean, se, kind = (row[0, column].cell for column in (MEAN, SE, KIND))
    if not (given.sampled or given.spread):
        return mean
    formula = f"{mean}{'-+'[end]}{given.spread}*ABS({mean})" if given.spread else mean
    if given.sampled:
        formula = f'IF(OR({se}=0,{kind}="fixed"),{formula},{_quantile(row, ONE_WAY_TAILS[end])})'
    return f"MEDIAN({given.limits[0]:.15G},{formula},{given.limits[1]:.15G})"


def _name_placeholders(writer: ModelWriter) -> Plotted:
    left, text, parts = writer.model.placeholders, "", []
    writer.step("Placeholders")
    for name in dict.fromkeys(name for name, _ in left):
        found = f'COUNTIF({writer.rows[name][:, SOURCE]},"{PLACEHOLDER}")>0'
        parts.append(str(writer.line(name, f", {name}", f'IF({found},", {name}","")')))
        text += f", {name}"
    count = f'COUNTIF({writer.rows["all"][:, SOURCE]},"{PLACEHOLDER}")'
    some = "Inputs that are still placeholders, with no source: "
    ending = ". The results mean nothing until they are replaced: "
    names = f"MID({'&'.join(parts)},3,999)" if parts else '"see Source on Inputs"'
    formula = f'IF({count}=0,"{_NO_PLACEHOLDER}","{some}"&{count}&"{ending}"&{names}&".")'
    text = f"{some}{len(left)}{ending}{text[2:]}." if left else _NO_PLACEHOLDER
    row = writer.workings.put(writer.workings.last_row + 1, 1, "What the sheets say").top
    return Plotted(writer.workings.paragraph(row, 2, 7, text, "calculation", formula=formula), text)


def write_status(writer: ModelWriter, sheet: Sheet, row: int, column: int, width: int) -> None:
    """Name the placeholders that are left, and say whether a run is in force."""
    text, done = writer.placeholders.values, _NO_PLACEHOLDER
    formula = str(writer.placeholders.cells)
    formula = (
        f'IF(cea_run=0,"","RUN "&cea_run&" IS IN FORCE: set Run '
        f'to 0 on Inputs for the base case. ")&{formula}'
    )
    cell = sheet.paragraph(row, column, width, str(text), "good", formula=formula)
    sheet.highlight(cell, f'{cell.cell}<>"{done}"', "warning")

"""The first steps of the working: the inputs, checked and turned into numbers.

An input that makes no sense gives an error here, and so in every curve: never a wrong number.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pynma.curves.learned_rule import PLATEAUS
from pynma.excel.curves import inputs
from pynma.excel.curves.writer import TIME, Writer
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range
from pynma.settings.population import EXTRAPOLATIONS, PAST_EVIDENCE

_Line = Callable[..., Range]  # a label, a value, its formula, and what to do if that is an error


@dataclass(frozen=True)
class Switches:
    """A step that the book lacks has None."""

    iteration: Range
    posterior: Range  # whether a stored posterior draw is in use
    own_normals: Range  # whether nma_z is overwritten
    own_tail_normals: Range | None  # likewise nma_tail_z
    comparator: Range
    models: Range | None  # a row: each treatment's model, where it can have its own
    other_models: Range | None  # how far those are from the ones that were written
    learned: Range | None
    rule: Range | None  # 1, 2 or 3, as in PAST_EVIDENCE
    waning: tuple[Range, Range] | None
    floor: Range | None
    plateau: Range | None  # its chance
    cure_at: Range | None
    scenario: Range | None
    as_written: Range  # whether the comparator and the scenario are as pynma wrote them
    follow_up: Range
    link_ends: Plotted  # of each treatment's comparison with the comparator
    arm_ends: Range
    rule_starts: Range  # of the rule for hazard ratios past the evidence
    curve_ends: Plotted
    problem: Range  # what to put right, or ""


def write(writer: Writer, life_table_fits: str) -> Switches:
    data, sheet, opening = writer.data, writer.working, writer.data.opening
    steps = writer.steps
    comparator_list, model_list, own_comparator, follow_up, arbitrary = _lists(writer)
    writer.step(
        "Switches",
        "An input that makes no sense gives an error here, and so in every curve.",
    )
    fixes = [
        (writer.population_number, "Choose a listed population."),
        (writer.model, "Choose a listed model."),
    ]

    def line(label: str, value: Any, formula: str | None, fix: str = "") -> Range:
        role: Any = "calculation" if formula else "stored"
        cell = sheet.put(writer.label(label).top, 2, value, role, formula=formula, align="right")
        if fix:
            fixes.append((cell, fix))
        return cell

    writer.define("nma_iterations", line("Iterations stored", data.iterations.count, None))
    place = _chosen(comparator_list)
    if comparator_list.height > len(data.treatments):
        place = f"IF({comparator_list[-1]},{own_comparator},{place})"
    if data.ragged:
        place = f"IF(INDEX({writer.shown},{place})=1,{place},NA())"
    fix = "Choose a comparator that this population has a curve for."
    comparator = line("Comparator number", opening.comparator + 1, place, fix)
    whole = "nma_iteration>=0,nma_iteration<=nma_iterations,nma_iteration=INT(nma_iteration)"
    fix = f"Give an iteration from 0 to {data.iterations.count:,}."
    iteration = line("Iteration", 0, f"IF(AND({whole}),N(nma_iteration),NA())", fix)
    own_normals = writer.label("nma_z, below, is overwritten")  # written with nma_z
    fixes.append((own_normals, "Give a number in every cell of the normals."))
    formula = (
        f"AND({choice_of('nma_sampling', inputs.SAMPLING)}=1,{iteration}>0,NOT({own_normals}))"
    )
    posterior = line("A posterior draw is in use", False, formula, "Choose the sampling.")
    own_tail = None
    if steps.tail_normals:
        own_tail = writer.label("nma_tail_z, below, is overwritten")
        fixes.append((own_tail, "Give a number in every cell of the tail's normals."))
    both_or_neither = f"OR(NOT({own_normals}),{own_tail},{iteration}>0)"
    learned = _learned(writer, line, both_or_neither) if steps.learned else None
    rule, number = None, PAST_EVIDENCE.index(data.scenario.past_evidence) + 1
    if steps.rule:
        label, fix = (
            "Past evidence (1 model, 2 hold, 3 no benefit)",
            "Choose what follows the evidence.",
        )
        rule = line(label, number, choice_of("nma_past_evidence", PAST_EVIDENCE), fix)
    wanes, waning = _waning(writer, line) if steps.waning else (None, None)
    floor = _floor(writer, line, life_table_fits) if steps.floor else None
    plateau = _plateau(writer, line, f"{floor},{both_or_neither}") if steps.plateau else None
    cure_at = _cure(writer, line, str(floor)) if steps.cure else None

    # The first term passes on an error in the plateau or the cure.
    ends = "*".join(str(cell) for cell in (plateau, cure_at) if cell)
    ends += "" if plateau or not cure_at else "*0"
    relative = [f"{rule}>1"] * steps.rule + [str(wanes)] * steps.waning
    applies = [f"{ends}>0"] * bool(ends) + relative + [str(x) for x in (floor, learned) if x]
    formula, fix = f"OR({','.join(applies)})", ""
    if relative and any(one.curves.arbitrary_comparator for one in data.populations):
        unnamed = f"AND({comparator_list[-1]},{arbitrary}=1,OR({','.join(relative)}))"
        formula = f"IF({unnamed},NA(),{formula})"
        fix = "This population has no arm on the reference, so choose its comparator."
    scenario = line("A scenario applies", data.has_scenario, formula, fix) if applies else None

    models = other_models = None
    if writer.mixes_models:
        sampled = f"OR({posterior},AND({iteration}=0,NOT({own_normals})))"
        models, other_models = _models(writer, line, model_list, sampled)
    written: list[tuple[Range | None, object]] = [(comparator, own_comparator), (rule, number)]
    written += zip(waning or (), opening.waning, strict=False)
    written += [(plateau, data.scenario.plateau), (cure_at, opening.cure_time), (other_models, 0)]
    gaps = [f"ABS({cell}-{value})" for cell, value in written if cell]
    for cell, is_on in ((floor, data.scenario.floor), (learned, data.scenario.learned)):
        gaps += [f"NOT({cell})*1" if is_on else f"{cell}*1"] if cell else []
    if learnt := data.scenario.learned:
        gaps += [f"ABS(nma_learned_{name}-{getattr(learnt, name)})" for name in inputs.CONSTANTS]
    if wanted := data.scenario.floor:
        table = wanted.table
        total = sum(table.ages) + sum(table.male or ()) + sum(table.female or ())
        gaps += [f"ABS(nma_age-{wanted.age})", f"ABS(nma_male_share-{wanted.male_share})"]
        gaps += [f"ABS(nma_smr-{wanted.smr})", f"ABS(SUM(nma_life_table)-{total})"]
    as_written = line("Comparator and scenario are as written", True, f"MAX({','.join(gaps)})<1E-9")

    formula = '""'
    for cell, fix in reversed(fixes):
        formula = f'IF(ISERROR({cell}),"{fix}",{formula})'
    problem = line("What to put right", "", formula)
    page = writer.sheets["Inputs"]
    page.put(3, 1, "", "label", formula=str(problem))
    page.highlight(page.at(3, 1, 1, 4), f'{page.at(3, 1)}<>""', "warning")
    return Switches(
        iteration, posterior, own_normals, own_tail, comparator, models, other_models, learned,
        rule, waning, floor, plateau, cure_at, scenario, as_written, follow_up,
        *_evidence(writer, comparator, rule), problem,
    )  # fmt: skip


def _learned(writer: Writer, line: _Line, own_normals_agree: str) -> Range:
    data, constants = writer.data, [f"nma_learned_{name}" for name in inputs.CONSTANTS]
    usable = f"COUNT({','.join(constants)})={len(constants)},{own_normals_agree}"
    formula = (
        f"IF({choice_of('nma_extrapolation', EXTRAPOLATIONS)}=1,FALSE,IF(AND({usable}),TRUE,NA()))"
    )
    fix = (
        "Choose the extrapolation. If learned, it needs its constants, and your own normals in "
        "both ranges or in neither."
    )
    learned = line("The learned extrapolation is on", bool(data.scenario.learned), formula, fix)
    if any(hidden := [int(one.hides_cure) for one in data.populations]):
        label = "It is an average with a cure model inside (1 or 0)"
        hides = writer.chosen(writer.working, writer.label(label), hidden, label, "0")
        fix = "This average has a cure model: write it again with --extrapolation learned."
        formula = f"IF(AND({learned},{hides}=1),NA(),{learned})"
        learned = line("It is on, and can be applied", False, formula, fix)
    return learned


def _waning(writer: Writer, line: _Line) -> tuple[Range, tuple[Range, Range]]:
    """Whether it is on, and its start and end."""
    both = "COUNT(nma_wane_start,nma_wane_end)=2,nma_wane_start>=0,nma_wane_end>=nma_wane_start"
    formula = f'IF(nma_wane_start&nma_wane_end="",FALSE,IF(AND({both}),TRUE,NA()))'
    fix = "Give both the start and the end of waning, in that order, or neither."
    waning = line("Waning is on", bool(writer.data.scenario.wane), formula, fix)
    start, end = (
        line(
            f"Waning {name}s (if off, after the last cycle)",
            time,
            f"IF({waning},nma_wane_{name},MAX(nma_time)+1)",
        )
        for name, time in zip(("start", "end"), writer.data.opening.waning, strict=True)
    )
    return waning, (start, end)


def _floor(writer: Writer, line: _Line, life_table_fits: str) -> Range:
    cohort = "COUNT(nma_age,nma_male_share,nma_smr)=3,nma_male_share>=0,nma_male_share<=1,nma_smr>0"
    formula = f"IF({choice_of('nma_floor', inputs.FLOOR)}=1,FALSE,"
    formula += f"IF(AND({cohort},{life_table_fits}),TRUE,NA()))"
    fix = "The floor needs an SMR, a share of men, and an age within a complete life table."
    return line("The floor is on", writer.data.scenario.floor is not None, formula, fix)


def _plateau(writer: Writer, line: _Line, usable: str) -> Range:
    words, chances = (
        choice_of("nma_plateau", tuple(PLATEAUS)),
        ",".join(map(str, PLATEAUS.values())),
    )
    formula = f"IF(ISNUMBER(nma_plateau),nma_plateau,CHOOSE({words},{chances}))"
    fix = "Give the plateau as no, possible or a chance from 0 to 1."
    chance = line("The chance of a plateau, as given", writer.data.scenario.plateau, formula, fix)
    formula = f"IF({chance}=0,0,IF(AND({chance}>0,{chance}<=1,{usable}),{chance},NA()))"
    fix = (
        "A plateau needs a chance from 0 to 1, the floor, and your own normals in both or neither."
    )
    return line("The chance of a plateau", writer.data.scenario.plateau, formula, fix)


def _cure(writer: Writer, line: _Line, floor: str) -> Range:
    label = f"The population's first event ({writer.unit})"
    firsts = [one.curves.first_event for one in writer.data.populations]
    first_event = writer.chosen(writer.working, writer.label(label), firsts, label, TIME)
    usable = f"ISNUMBER(nma_cure_at),nma_cure_at>0,nma_cure_at>={first_event},{floor}"
    formula = f'IF(nma_cure_at="",MAX(nma_time)+1,IF(AND({usable}),nma_cure_at,NA()))'
    fix = "A cure needs the floor, and a time after the first event."
    return line(
        "Cure at (if none, after the last cycle)", writer.data.opening.cure_time, formula, fix
    )


def _models(writer: Writer, line: _Line, listed: Range, sampled: str) -> tuple[Range, Range]:
    """Each treatment's model; and a number that is 0 while their own are as written."""
    data, sheet, chosen = writer.data, writer.working, len(writer.data.iterations.chosen)
    writer.table("Each treatment's model", data.treatments)
    written = np.array(data.model_numbers(-1)) + 1
    before = sheet.put(writer.label("Its own as written, or 0").top, 2, written, "stored")
    formulas = ["0"] * len(written)
    for k, name in enumerate(f"INDEX(nma_treatment_models,{k + 1})" for k in range(chosen)):
        number = f"SUMPRODUCT(EXACT({listed},{name})*(ROW({listed})-ROW({listed[0]})+1))"
        formulas[k] = f'IF({name}="",0,IF({number}>0,{number},NA()))'
    own = sheet.put(writer.label("Its own, or 0").top, 2, written, "calculation", formula=formulas)
    fix = "Choose a listed model for each treatment, or leave it blank."
    moved = line("How far those have moved", 0, f"SUMXMY2({own},{before})", fix)
    mixed = f"SUMPRODUCT(({own}>0)*({own}<>{writer.model}))>0"
    fix = "A model for each treatment needs posterior sampling, and none of your own normals."
    main = line(
        "The model of the rest", 1, f"IF(AND({mixed},NOT({sampled})),NA(),{writer.model})", fix
    )
    values, formula = (
        np.array(data.model_numbers()) + 1,
        f"IF({main}*{own.cell}>0,{own.cell},{main})",
    )
    return sheet.put(writer.label("In use").top, 2, values, "calculation", formula=formula), moved


def _evidence(
    writer: Writer, comparator: Range, rule: Range | None
) -> tuple[Plotted, Range, Range, Plotted]:
    """When evidence ends: for each comparison with the comparator, and for each curve."""
    data, sheet, first = writer.data, writer.working, writer.data.first
    writer.step("Evidence", "A comparison's evidence ends with its best chain of studies.")
    title = f"The best chain of studies ends ({writer.unit})"
    row = writer.table(title, data.treatments).top
    labels = [f"Against {name}" for name in data.treatments]
    labels += ["Against the comparator", "Its arm in the population's study (0 if none)"]
    labels += ["The later of those two", "From the population's study", "Each curve's evidence"]
    sheet.put_column(row + 1, 1, labels, wrap=True)
    tables = [one.links for one in data.populations]
    pairs = writer.chosen(sheet, sheet.at(row + 1, 2), tables, title, TIME)
    links, tables = first.links[first.comparator], list(map(data.curve_ends, data.populations))
    formula = f"INDEX({pairs.column},{comparator})"
    linked = sheet.put(pairs.bottom + 1, 2, links, "calculation", TIME, formula=formula)
    arm_ends = [one.follow_up.arm_ends for one in data.populations]
    arms = writer.chosen(sheet, linked.shifted(rows=1), arm_ends, labels[-4], TIME)
    formula = f"MAX({linked.cell},{arms.cell})"
    starts = sheet.put(
        arms.top + 1, 2, data.opening.rule_starts, "calculation", TIME, formula=formula
    )
    own = writer.chosen(sheet, sheet.at(starts.top + 1, 2), tables, labels[-2], TIME)
    ends = tables[0]
    if data.scenario.past_evidence != "model":
        ends = np.minimum(ends, data.opening.rule_starts)
    formula = f"IF({rule}>1,MIN({starts.cell},{own.cell}),{own.cell})" if rule else own.cell
    curves = sheet.put(own.top + 1, 2, ends, "calculation", TIME, formula=formula)
    return Plotted(linked, links), arms, starts, Plotted(curves, ends)


def _chosen(flags: Range) -> str:
    """The place of the one that is TRUE. The heading makes even a list of one a range."""
    return f"MATCH(TRUE,{replace(flags, top=flags.top - 1, height=flags.height + 1)},0)-1"


def choice_of(name: str, choices: tuple[str, ...]) -> str:
    listed = ",".join(f'"{choice}"' for choice in choices)
    return f"MATCH({name},{{{listed}}},0)"


def _lists(writer: Writer) -> tuple[Range, Range, Range, Range, Range]:
    """The drop-down lists, and what differs between populations."""
    data, sheet, populations = writer.data, writer.working, writer.data.populations
    opening, found = inputs.opening_values(data), []
    writer.step("Choices", "The choices on Inputs, and what differs between populations.")
    for name, title, choices in (
        (
            "nma_population",
            "Populations",
            [one.curves.population for one in data.iterations.populations],
        ),
        ("nma_comparator", "Comparators", inputs.comparators(data)),
        ("nma_model", "Models", data.model_names),
    ):
        row = writer.table(title, ["Chosen"]).top
        names = sheet.put_column(row + 1, 1, choices, wrap=True)
        writer.sheets["Inputs"].allow_list(writer.names[name], names)
        # MATCH on the names themselves would ignore case, and take * and ? for wildcards.
        chosen = np.array([choice == opening[name] for choice in choices])
        formula = f"EXACT({names.cell},{name})"
        found.append(sheet.put_column(row + 1, 2, chosen, "calculation", formula=formula))

    model_list = found[2].shifted(columns=-1)
    if writer.mixes_models:
        writer.sheets["Inputs"].allow_list(writer.names["nma_treatment_models"], model_list)

    def looked_up(label: str, values: list[Any], number_format: str = "0") -> Range:
        return writer.chosen(sheet, writer.label(label), values, label, number_format)

    def number(label: str, formula: str) -> Range:
        return sheet.put(writer.label(label).top, 2, 1, "calculation", formula=formula)

    writer.table("The chosen model and population", [None])
    writer.model = number("The model's number", _chosen(found[2]))
    writer.population_number = number("The population's number", _chosen(found[0]))
    formula = f"({writer.model}-1)*{found[0].height}+{writer.population_number}"
    writer.population = number("Their place in the stored tables", formula)
    own = looked_up("Its own comparator's number", [one.comparator + 1 for one in populations])
    flags = [int(one.curves.arbitrary_comparator) for one in populations]
    arbitrary = looked_up("Its own comparator is arbitrary (1 or 0)", flags)
    follow_up = looked_up(
        f"Follow-up ({writer.unit})", [one.curves.follow_up for one in populations], TIME
    )
    writer.table("Its treatments", data.treatments)
    writer.shown = looked_up("Has a curve (1 or 0)", [data.shown(one) for one in populations])
    return found[1], model_list, own, follow_up, arbitrary

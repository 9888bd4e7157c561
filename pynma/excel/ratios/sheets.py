"""The sheets of the workbook of hazard ratios. Its names are those of a curves workbook."""

from typing import Any

import numpy as np

from pynma import stamp
from pynma.curves.summaries import summarise
from pynma.excel.curves.inputs import DISCOUNT_RATE, SAMPLING
from pynma.excel.curves.own_curve import own_rise
from pynma.excel.curves.switches import choice_of
from pynma.excel.curves.writer import NUMBER, PROBABILITY, RATE, TIME, WIDTH
from pynma.excel.ratios.ratio_data import RatioData
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role
from pynma.settings.population import PAST_EVIDENCE
from pynma.units import per_year

_SHEETS: dict[str, tuple[str, Role]] = {
    "Inputs": ("The comparator, the iteration and the long-term assumptions.", "input"),
    "Curves": ("Paste the comparator's survival in the yellow column.", "input"),
    "Working": ("From the inputs to each hazard ratio, with the checks.", "section"),
    "Stored": ("What Python worked out from the fit.", "stored"),
}
_GUIDE = {
    "1. Paste": "This fit has only hazard ratios. Put your comparator's survival in nma_own_curve, "
    "on Curves, with 1 at time 0.",
    "2. Link": "Point your model at nma_survival or nma_transition. Rows are the times in "
    "nma_time, and columns are the treatments in nma_treatments.",
    "3. Run a PSA": "Step nma_iteration from 1 to nma_iterations, or put your own standard normals "
    "in nma_z. Only the ratios vary, so sample your own curve too.",
    "The method": "Each cycle's rise in your cumulative hazard is multiplied by the hazard ratio "
    "in the middle of that cycle.",
}
_TOP = 6


class RatioBook:
    def __init__(self, book: Book, data: RatioData) -> None:
        self.book, self.data, self.prefix = book, data, data.options.prefix or ""
        self.names: dict[str, Range] = {}
        labels = data.options.labels(data.curves.provenance)
        self.about = None if data.options.lean else book.front(self.prefix, given=labels.title)
        self.inputs, self.curves, self.working, self.stored = (
            book.sheet(name, name, purpose, self.prefix, tab, labels.endpoint)
            for name, (purpose, tab) in _SHEETS.items()
        )
        for sheet in (self.working, self.stored):
            sheet.widths(1, [46])
            sheet.usual_width(WIDTH)

    def write(self) -> None:
        self._write_inputs()
        log_ratios, ends, waning = self._write_working(*self._write_stored())
        self._write_curves(log_ratios, ends, waning)
        self._write_results()
        self._write_about()

    def _define(self, name: str, cells: Range) -> Range:
        self.book.define(f"{self.prefix}_{name}" if self.prefix else name, cells)
        return self.names.setdefault(name, cells)

    def _write_inputs(self) -> None:
        data, sheet = self.data, self.inputs
        start, end = data.curves.scenario.wane or (None, None)
        count, rule = len(data.draws), data.curves.scenario.past_evidence
        sheet.widths(1, [36, 26, *[WIDTH] * max(6, len(data.treatments))])
        lines: dict[str, tuple[str, Any, str, str]] = {
            "comparator": ("Comparator", data.curves.comparator, "Whose curve you paste.", "@"),
            "iteration": ("Iteration", 0, f"0: the means. 1 to {count:,}: that draw.", "0"),
            "sampling": (
                "Sampling",
                SAMPLING[0],
                "Stored posterior draws, or their normal approximation.",
                "General",
            ),
            "past_evidence": (
                "Past a treatment's evidence",
                rule,
                "no-benefit: the ratio is 1 from there.",
                "General",
            ),
            "wane_start": (f"Waning starts ({data.unit})", start, "Blank: no waning.", "General"),
            "wane_end": (f"Waning ends ({data.unit})", end, "From here the ratio is 1.", "General"),
            "discount_rate": (
                "Discount rate (a year)",
                DISCOUNT_RATE,
                "Compounded yearly.",
                "0.0%",
            ),
        }
        for row, (name, (label, value, note, style)) in enumerate(lines.items(), 4):
            sheet.put(row, 1, label)
            self._define(f"nma_{name}", sheet.put(row, 2, [value], "input", style, align="right"))
            sheet.put(row, 3, sheet.prefixed(f" nma_{name}. {note}"), "note")
        sheet.allow_numbers(self.names["nma_iteration"], 0, count, whole=True)
        sheet.allow_list(self.names["nma_sampling"], SAMPLING)
        sheet.allow_list(self.names["nma_past_evidence"], PAST_EVIDENCE)

    def _write_stored(self) -> tuple[Range, Range, Range, Range]:
        data, sheet = self.data, self.stored
        labels = [f"log HR: {name} against {data.treatments[0]}" for name in data.treatments[1:]]
        iterations = list(range(1, len(data.draws) + 1))

        def table(title: str, rows: Any, columns: Any, values: Any, style: str = NUMBER) -> Range:
            top = sheet.last_row + 2
            sheet.put(
                top, 1, [sheet.prefixed(title), *columns], "section", align="right", wrap=True
            )
            sheet.put_column(top + 1, 1, rows)
            return sheet.put(top + 1, 2, values, "stored", style)

        self._define(
            "nma_chol", table("Cholesky factor (nma_chol)", labels, labels, data.normal.chol)
        )
        self._define("nma_cov", table("Covariance (nma_cov)", labels, labels, data.normal.cov))
        title = f"The best chain of studies ends ({data.unit}; 1E+99 if not given)"
        links = table(title, data.treatments, data.treatments, data.links, "General")
        vectors = data.normal.sample(data.normals), data.vectors[data.draws]
        sums = np.column_stack(
            [np.exp(np.vstack([data.normal.mean, each])).sum(axis=1) for each in vectors]
        )
        return (
            links,
            table("Normals, by iteration", iterations, labels, data.normals),
            table("Posterior draws, by iteration", iterations, labels, vectors[1]),
            table(
                "Python's sum of the ratios, by iteration", [0, *iterations], SAMPLING[::-1], sums
            ),
        )

    def _write_working(
        self, links: Range, normals: Range, draws: Range, sums: Range
    ) -> tuple[Range, Range, list[Range]]:
        data, sheet, mean = self.data, self.working, self.data.normal.mean

        def line(label: str, value: Any, formula: Any, style: str = "General") -> Range:
            row = sheet.put(sheet.last_row + 1, 1, sheet.prefixed(label)).top
            return sheet.put(
                row,
                2,
                value,
                "calculation" if formula else "stored",
                style,
                formula=formula,
                align="right",
            )

        def heading(title: str, columns: Any) -> Range:
            return sheet.put(
                sheet.last_row + 2, 1, [title, *columns], "section", align="right", wrap=True
            )[0, 1:]

        heading("Switches. An input that makes no sense gives an error.", [None])
        self._define("nma_iterations", line("Iterations stored", len(data.draws), None))
        whole = "nma_iteration>=0,nma_iteration<=nma_iterations,nma_iteration=INT(nma_iteration)"
        iteration = line("Iteration", 0, f"IF(AND({whole}),N(nma_iteration),NA())")
        both = "COUNT(nma_wane_start,nma_wane_end)=2,nma_wane_start>=0,nma_wane_end>=nma_wane_start"
        waning = [
            line(
                f"Waning {name}s (if off, after the last cycle)",
                time,
                f'IF(nma_wane_start&nma_wane_end="",MAX(nma_time)+1,'
                f"IF(AND({both}),nma_wane_{name},NA()))",
            )
            for name, time in zip(("start", "end"), data.waning, strict=True)
        ]
        top = (
            heading("Parameter", ["No.", "Mean", "Stored normal", "Normal in use", "In use"]).top
            + 1
        )
        sheet.put_column(
            top, 1, [f"log HR: {k} against {data.treatments[0]}" for k in data.treatments[1:]]
        )
        number = sheet.put_column(top, 2, np.arange(1, len(mean) + 1), "calculation").cell
        centre = self._define("nma_mean", sheet.put_column(top, 3, mean, "stored", NUMBER)).cell
        formula = f"IF({iteration}=0,0,INDEX({normals},{iteration},{number}))"
        z = sheet.put_column(top, 4, 0 * mean, "calculation", NUMBER, formula=formula)
        self._define("nma_z", sheet.put_column(top, 5, 0 * mean, "input", NUMBER, formula=z.cell))
        own = line(
            "nma_z is overwritten", False, f"OR(COUNT(nma_z)<{len(mean)},SUMXMY2(nma_z,{z})>0)"
        )
        formula = f"AND({choice_of('nma_sampling', SAMPLING)}=1,{iteration}>0,NOT({own}))"
        posterior = line("A posterior draw is in use", False, formula)
        formula = f"{centre}+MMULT({self.names['nma_chol'].row},nma_z)"
        formula = f"IF({posterior},INDEX({draws},{iteration},{number}),{formula})"
        vector = sheet.put_column(top, 6, mean, "calculation", NUMBER, formula=formula)

        names = heading("Each treatment", data.treatments)
        self.inputs.allow_list(self.names["nma_comparator"], names)
        place, count = data.curves.comparator_place, len(data.treatments)
        chosen = line(
            "Is the comparator", np.arange(count) == place, f"EXACT({names.cell},nma_comparator)"
        )
        self._comparator = against = line(
            "The comparator's number", place + 1, f"MATCH(TRUE,{chosen},0)"
        )
        first = line(
            "log HR against the first",
            np.append(0, mean),
            ["0", *(str(vector[k]) for k in range(count - 1))],
            NUMBER,
        )
        log_ratios = line(
            "log HR against the comparator",
            data.log_ratios,
            f"{first.cell}-INDEX({first},{against})",
            NUMBER,
        )
        cut = data.curves.scenario.past_evidence == "no-benefit"
        rule = choice_of("nma_past_evidence", PAST_EVIDENCE)
        formula = f"IF({rule}=3,INDEX({links.column},{against}),1E+99)"
        ends = line(
            f"Its effect ends at ({data.unit})",
            data.links[place] if cut else np.full(count, 1e99),
            formula,
        )

        heading("Checks. Each difference should be 0.", [None])
        formula = (
            f"ABS(SUMPRODUCT(EXP({vector}))/INDEX({sums},{iteration}+1,IF({posterior},2,1))-1)"
        )
        line("This iteration's ratios, against Python's", 0, f"IF({own},0,{formula})", "0.0E+00")
        self._first_check = sheet.at(sheet.last_row, 2)
        return log_ratios, ends, waning

    def _write_curves(self, log_ratios: Range, ends: Range, waning: list[Range]) -> None:
        data, sheet, times, (start, end) = self.data, self.curves, self.data.times, waning
        count, years = len(data.treatments), per_year(data.unit)
        sheet.usual_width(WIDTH)
        sheet.freeze(_TOP, 3)
        headings = [
            "Cycle",
            f"Time ({data.unit})",
            "Your survival (1 at time 0)",
            "Its rise in cumulative hazard",
        ]
        headings += [
            "Middle of the cycle",
            "Effect left at this time",
            "Effect left in the cycle",
            "Discount factor",
        ]
        sheet.put(_TOP - 1, 1, headings, "heading")
        sheet.put_column(_TOP, 1, np.arange(len(times)), "calculation")
        time = self._define("nma_time", sheet.put_column(_TOP, 2, times, "stored", TIME))
        own = self._define(
            "nma_own_curve", sheet.put_column(_TOP, 3, [None] * len(times), "input", PROBABILITY)
        )
        sheet.allow_numbers(own, 0, 1)
        blanks = np.full((len(times), count), "", object)
        rise = sheet.put_column(
            _TOP + 1, 4, blanks[1:, 0], "calculation", RATE, formula=own_rise(own)
        )
        middles = np.maximum(times - times[1] / 2, 0)
        middle = sheet.put_column(
            _TOP, 5, middles, "calculation", TIME, formula=f"MAX({time.cell}-{time[1]}/2,0)"
        )

        def block(title: str, values: Any, formula: str, style: str, first: str) -> Range:
            left = sheet.last_column + 2
            sheet.widths(left - 1, [2])
            sheet.paragraph(_TOP - 2, left, count, sheet.prefixed(title), "section")
            sheet.put(_TOP - 1, left, data.treatments, "heading")
            cells = sheet.at(_TOP, left, len(times), count)
            sheet.put(_TOP, left, values[:1], "calculation", style, formula=first)
            later = formula.format(before=cells.cell)
            sheet.put(_TOP + 1, left, values[1:], "calculation", style, formula=later)
            return cells

        lefts = [
            sheet.put_column(
                _TOP, column, data.left(values), "calculation", NUMBER,
                formula=f"IF({at.cell}<{start},1,IF({at.cell}>={end},0,({end}-{at.cell})/({end}-{start})))",
            )
            for column, at, values in ((6, time, times), (7, middle, middles))
        ]  # fmt: skip
        formula = f"(1+nma_discount_rate)^(-{time.cell}/{years!r})"
        self._discount = sheet.put_column(
            _TOP, 8, (1 + DISCOUNT_RATE) ** (-times / years), "calculation", NUMBER, formula=formula
        )
        ratios = []
        for title, at, left, values in zip(
            ("Hazard ratio against the comparator (nma_hr)", "The same in the cycle ending then"),
            (time, middle),
            lefts,
            (times, middles),
            strict=True,
        ):
            formulas = [
                f"EXP({log_ratios.column}*{left[n:].row}*(MIN({at[n:].row},{start})<{ends.column}))"
                for n in (0, 1)
            ]
            ratios.append(block(title, data.ratios(values), formulas[1], NUMBER, formulas[0]))
        self._define("nma_hr", ratios[0])
        formula = f'IF({rise.row}="","",1-EXP(-{rise.row}*{ratios[1][1:].cell}))'
        title = "Probability of the event in the cycle ending then (nma_transition)"
        dying = self._define(
            "nma_transition", block(title, blanks, formula, RATE, f'IF({own.row}="","",0)')
        )
        formula = f'IF({rise.row}="","",{{before}}*(1-{dying[1:].cell}))'
        survival = block(
            "Survival (nma_survival)",
            blanks,
            formula,
            PROBABILITY,
            f'IF({own.row}="","",IF({own.row}=1,1,NA()))',
        )
        for name in ("nma_survival", "nma_own_survival"):
            self._define(name, survival)
        self._define("nma_treatments", survival[0].shifted(rows=-1))

    def _write_results(self) -> None:
        data, sheet, survival = self.data, self.inputs, self.names["nma_survival"]
        blanks, place = [""] * len(data.treatments), data.curves.comparator_place
        sheet.put(sheet.last_row + 2, 1, ["Results", None, *data.treatments], "heading")

        def line(label: str, values: Any, formula: str | None, style: str = "0.000") -> Range:
            row = sheet.put(sheet.last_row + 1, 1, label).top
            return sheet.put(
                row, 3, values, "result" if formula else "stored", style, formula=formula
            )

        line(
            "Hazard ratio at time 0, in this iteration",
            data.ratios(data.times[:1]),
            self.names["nma_hr"].cell,
        )
        cycle = f"{self.names['nma_time'][1]}/{per_year(data.unit)!r}"
        factor, first, last = self._discount, survival[0].column, survival[-1].column
        for name, label, total in (
            (
                "nma_life_years",
                "Life-years, once your curve fills every cycle",
                f"SUM({survival.column})-({first}+{last})/2",
            ),
            (
                "nma_discounted_life_years",
                "Discounted life-years",
                f"SUMPRODUCT({survival.column},{factor})-({first}+{last}*{factor[-1]})/2",
            ),
        ):
            self._define(name, line(label, blanks, f'IF({last}="","",{cycle}*({total}))'))
        sheet.banner(
            sheet.last_row + 1,
            1,
            2 + len(blanks),
            f"The posterior hazard ratio against {data.curves.comparator}",
        )
        logs = np.pad(data.vectors, [(0, 0), (1, 0)])
        summary = summarise(np.exp(logs - logs[:, [place]]))
        for label, key in (
            ("Median", "q50"),
            ("Lower 95% limit", "q2.5"),
            ("Upper 95% limit", "q97.5"),
        ):
            line(label, summary[key], None)

        working, own = self.working, self.names["nma_own_curve"]
        row = working.put(
            working.last_row + 1, 1, "The comparator's survival, against your curve"
        ).top
        column = f"INDEX({survival},0,{self._comparator})"
        working.put(
            row,
            2,
            0,
            "calculation",
            "0.0E+00",
            formula=f"ABS(SUM({column})-SUM({own}))+0*SUM(nma_hr)",
        )
        working.put(row + 1, 1, working.prefixed("Both pass (nma_checks_pass)"), "label")
        formula = f"IFERROR(MAX({self._first_check},{working.at(row, 2)})<1E-9,FALSE)"
        self._define(
            "nma_checks_pass",
            working.put(row + 1, 2, True, "result", formula=formula, align="right"),
        )

    def _write_about(self) -> None:
        sheet, source = self.about or self.inputs, self.data.curves.provenance
        width = 1 if self.about else 6
        if self.about:
            sheet.widths(1, [24, 100])
            sheet.print_across(1, portrait=True)

        def line(label: str, text: str, role: Role = "text", **options: Any) -> Range:
            return sheet.paragraph(
                sheet.put(sheet.last_row + 1, 1, label, "label").top,
                2,
                width,
                text,
                role,
                **options,
            )

        def section(title: str, lines: dict[str, str]) -> None:
            sheet.banner(sheet.last_row + 2, 1, 1 + width, title)
            for label, text in lines.items():
                line(label, text)

        section("Status", {})
        line("Convergence", source.convergence, "good" if source.clean else "warning")
        passed, failed = (
            "The live formulas agree with Python.",
            "A CHECK FAILS. An input or a formula is wrong.",
        )
        status = line(
            "Checks", passed, "good", formula=f'IF(nma_checks_pass,"{passed}","{failed}")'
        )
        sheet.highlight(status, f'{status.cell}<>"{passed}"', "warning")
        for caution in source.warnings:
            line("Caution", caution, "warning")
        versions = ", ".join(f"{name} {version}" for name, version in source.versions.items())
        if identifier := stamp.current():
            self._define("nma_analysis", line("Analysis", identifier))
        section(
            "The analysis",
            {
                "Data": source.data,
                "Data checksum": source.checksum,
                "Model": source.model,
                "Seed": str(source.seed),
                "Versions": versions,
            },
        )
        section("How to use it", {label: sheet.prefixed(text) for label, text in _GUIDE.items()})
        section("What each link rests on", {})
        for link in source.links:
            line("", link)

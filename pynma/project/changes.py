"""A build in words: its answer, and what has moved since the last."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pynma.money import money

_Summary = Mapping[str, Any]
_YEARS_SHOWN = 0.005  # a smaller move would print as none


def changes(before: Sequence[_Summary], after: Sequence[_Summary]) -> list[str]:
    """A move in a variant's evidence is not said again if it is the base case's too."""
    if not before:
        return []
    old, new = ({analysis["name"]: analysis for analysis in each} for each in (before, after))
    lines, said = [f"{name}: no longer built." for name in old if name not in new], set[str]()
    for name, analysis in new.items():
        if name not in old:
            lines.append(f"{name}: new.")
            continue
        evidence = [line for line in _evidence(old[name], analysis) if line not in said]
        said.update(evidence)
        moves = [*evidence, *_life_years(old[name], analysis), *_icers(old[name], analysis)]
        lines += [f"{name}, {line}" if new.keys() - {name} else line for line in moves]
    return lines


def _evidence(old: _Summary, new: _Summary) -> Iterator[str]:
    yield from (
        f"{name}: no longer an endpoint." for name in old["endpoints"].keys() - new["endpoints"]
    )
    for name, endpoint in new["endpoints"].items():
        if name not in old["endpoints"]:
            yield f"{name}: a new endpoint."
            continue
        was, now = old["endpoints"][name]["evidence"], endpoint["evidence"]
        yield from (f"{name}: {study} is left out." for study in was if study not in now)
        for study, given in now.items():
            if study not in was:
                yield f"{name}: {study} is new."
            elif given["digest"] != was[study]["digest"]:
                words = {
                    "patients": "patients",
                    "events": "events",
                    "follow_up": f"{given['unit']} of follow-up",
                }
                moved = [
                    f"{given[key]:,g} {what} (was {was[study][key]:,g})"
                    for key, what in words.items()
                    if given[key] != was[study][key]
                ]
                other = (
                    "other times or covariates"
                    if given["kind"] == "patients"
                    else f"other {given['kind']}"
                )
                yield f"{name}: {study} has {', '.join(moved) or other}."


def _life_years(old: _Summary, new: _Summary) -> Iterator[str]:
    for name in [name for name in new["endpoints"] if name in old["endpoints"]]:
        was, now = old["endpoints"][name], new["endpoints"][name]
        for key in ("model", "population", "comparator"):
            if was[key] != now[key]:
                yield f"{name}: the {key} is {now[key]} (was {was[key]})."
        for key, what in (("mean", "life-years"), ("hr", "hazard ratios")):
            pairs = {
                k: (row.get(key), was["results"].get(k, {}).get(key))
                for k, row in now["results"].items()
            }
            moved = [
                f"{k} {value:.2f} (was {earlier:.2f})"
                for k, (value, earlier) in pairs.items()
                if None not in (value, earlier) and abs(value - earlier) >= _YEARS_SHOWN
            ]
            if moved:
                yield f"{name}: {what} of {', '.join(moved)}."


def _icers(old: _Summary, new: _Summary) -> Iterator[str]:
    was, now = old["economics"], new["economics"]
    if not (was and now):
        yield from ["the economic model is " + ("new." if now else "no longer built.")] * bool(
            was or now
        )
        return
    moved = [
        f"{name} {icer(now, name)} (was {icer(was, name)})"
        for name in now["results"]
        if name in was["results"] and icer(now, name) != icer(was, name)
    ]
    if moved:
        yield f"ICER against {now['comparator']}: {', '.join(moved)}."
    if was["most_cost_effective"] != now["most_cost_effective"]:
        yield "most cost-effective: {} (was {}).".format(
            *(x["most_cost_effective"] for x in (now, was))
        )


def icer(economics: _Summary, treatment: str) -> str:
    row = economics["results"][treatment]
    if treatment == economics["comparator"]:
        return "comparator"
    if row["icer"] is None or row["icer"] < 0:
        return str(row["verdict"]).lower()
    return money(row["icer"], economics["currency"]) + f" ({row['verdict'].lower()})" * bool(
        row["verdict"]
    )


def estimate(row: Mapping[str, float | None], key: str) -> str:
    """With its 95% credible interval. A median may not be reached."""
    centre, low, high = (
        "NR" if (x := row[key + end]) is None else f"{round(x, 2) + 0:.2f}".replace("-", "−")
        for end in ("", "_low", "_high")
    )
    return f"{centre} ({low} to {high})"


def side_by_side(analyses: Sequence[_Summary]) -> Iterator[tuple[str, list[list[str]]]]:
    """Tables under their captions, with a row for each treatment and a column for each analysis."""
    for name in dict.fromkeys(name for analysis in analyses for name in analysis["endpoints"]):
        found = {x["name"]: x["endpoints"][name] for x in analyses if name in x["endpoints"]}
        label = next(iter(found.values()))["label"] or "Survival"
        for key, what in (("mean", "mean, in years"), ("hr", "hazard ratio")):
            cells = {
                analysis: {
                    k: estimate(row, key) for k, row in part["results"].items() if row.get(key)
                }
                for analysis, part in found.items()
            }
            if any(cells.values()):
                yield f"{label}: {what} (95% credible interval)", _grid(cells)
    if found := {x["name"]: x["economics"] for x in analyses if x["economics"]}:
        cells = {
            analysis: {k: icer(part, k) for k in part["results"]}
            | {"Most cost-effective": part["most_cost_effective"]}
            for analysis, part in found.items()
        }
        yield "Cost a QALY gained over the comparator (probabilistic ICER)", _grid(cells)


def _grid(cells: Mapping[str, Mapping[str, str]]) -> list[list[str]]:
    labels = list(dict.fromkeys(label for column in cells.values() for label in column))
    labels.sort(key=lambda label: label == "Most cost-effective")
    rows = ([label, *(column.get(label, "–") for column in cells.values())] for label in labels)
    return [["", *cells], *rows]


def answer(analyses: Sequence[_Summary]) -> str:
    """The same tables, for a terminal."""
    blocks = []
    for caption, rows in side_by_side(analyses):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )
        blocks.append("\n".join([caption, *lines]))
    if economics := analyses[0]["economics"]:
        blocks.append(economics["conclusion"])
    return "\n\n".join(blocks)

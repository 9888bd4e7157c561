"""``pynma reconstruct``: patients from digitised Kaplan-Meier curves."""

import argparse
import json
import sys
from pathlib import Path

from pynma.cli.options.flags import add_flags
from pynma.cli.output import refuse_formulas
from pynma.errors import InputError
from pynma.files import check_writable, replacing
from pynma.settings.declaration import chosen
from pynma.settings.evidence import DIGITISED, READING


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(
        parser,
        DIGITISED | chosen(READING, "treatment", "time_unit", heading="digitised curves"),
        treatment="a name for each unnamed curve, in order",
        time_unit="the unit, to record in the output",
    )
    parser.add_argument("--study", metavar="NAME", help="the study's name (default: the file's)")
    parser.add_argument("--out", required=True, metavar="DATA.csv", help="the patients, for `run`")
    parser.add_argument("--plot", metavar="FILE", help="the overlay (default: DATA_overlay.png)")
    parser.add_argument("--json", action="store_true", help="print the errors as JSON")


def run(args: argparse.Namespace) -> int:
    from pynma.data.digitised.reconstruction import rebuild_curves
    from pynma.data.display import as_text
    from pynma.data.options import parse_totals
    from pynma.data.tables.sources import files_behind
    from pynma.report.overlay import check_format, draw_overlay

    if not args.curve:
        raise InputError("Give a file of digitised points with --curve.")
    out = Path(args.out)
    inputs = files_behind(args.curve, args.at_risk)
    check_writable(out, inputs)
    if out.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"The patients are written as CSV. End --out with .csv, not {out.suffix}.")
    plot = Path(args.plot or out.with_name(f"{out.stem}_overlay.png"))
    check_format(plot)
    check_writable(plot, inputs)
    result = rebuild_curves(
        args.curve,
        args.at_risk,
        patients=parse_totals(args.patients, "--patients"),
        events=parse_totals(args.events, "--events"),
        study=args.study,
        treatment=args.treatment,
        exclude_curve=args.exclude_curve,
        time_unit=args.time_unit,
        incidence=args.incidence,
    )
    refuse_formulas([name for arm in result.arms for name in (arm.study, arm.treatment)])
    with replacing(out, plot) as (table, picture):
        result.patients.to_csv(table, index=False, lineterminator="\n")
        draw_overlay(result.arms, result.unit, picture)
    print(*result.notes, f"Wrote {out} and {plot}.", sep="\n", file=sys.stderr)
    curves = result.errors.to_dict("records")
    if args.json:
        print(json.dumps({"curves": curves}, indent=2))
        return 0
    header = ["Study", "Treatment", "Patients", "Events", "Max error", "RMS error", "At-risk error"]
    rows = [[f"{v:.4f}" if isinstance(v, float) else str(v) for v in c.values()] for c in curves]
    print(as_text([header, *rows]))
    return 0

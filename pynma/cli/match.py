"""``pynma match``."""

import argparse
import sys
from dataclasses import fields

from pynma.cli.options.flags import add_flags
from pynma.cli.output import print_json, refuse_formulas
from pynma.errors import InputError, argument
from pynma.files import check_writable, write_bytes
from pynma.settings.declaration import chosen, keywords_of
from pynma.settings.evidence import MATCHING, PATIENT_READING, SOURCES
from pynma.settings.model import FITTING


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help=SOURCES["data"].purpose)
    add("--out", required=True, metavar="FILE.csv", help="DATA again, with weights for --weighted")
    add("--bootstrap", type=int, default=1000, metavar="N", help="samples (default: 1000)")
    add("--json", action="store_true", help="print the results as JSON")
    add_flags(
        parser,
        MATCHING | chosen(FITTING, "summaries", "seed", heading="matching") | PATIENT_READING,
        summaries="the published means, SDs, proportions and medians",
    )


def run(args: argparse.Namespace) -> int:
    from pynma.api.matching import match
    from pynma.data.tables.sources import files_behind

    if missing := [f"--{name}" for name in ("summaries", *MATCHING) if not getattr(args, name)]:
        raise InputError(f"Give {' and '.join(missing)} too.")
    if not args.out.lower().endswith(".csv"):
        raise InputError(f"The patients are written as CSV. End {args.out} with .csv.")
    check_writable(args.out, files_behind(args.data, args.summaries))
    options = keywords_of(vars(args), PATIENT_READING | chosen(FITTING, "summaries", "seed"))
    found = match(
        args.data, to=args.to, covariates=args.covariates, bootstrap=args.bootstrap, **options
    )
    texts = found.patients.select_dtypes(exclude="number")
    refuse_formulas(
        [*found.patients, *(x for name in texts for x in texts[name].dropna().unique())]
    )
    write_bytes(
        args.out, found.patients.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
    )
    if args.json:
        parts = {item.name: getattr(found, item.name) for item in fields(found)[1:]}
        print_json(
            {k: x.to_dict("records") if hasattr(x, "columns") else x for k, x in parts.items()}
        )
    else:
        print(found, end="\n\n", flush=True)
    unanchored = found.hazard_ratios["study"][found.hazard_ratios["anchor"].isna()].unique()
    link = f" --unanchored {argument(','.join([*unanchored, args.to]))}" * bool(len(unanchored))
    more = f" --summaries {argument(args.summaries)}" * bool(link)
    print(f"Wrote {args.out}. Fit it with --weighted{link}{more}", file=sys.stderr)
    return 0

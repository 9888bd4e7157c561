"""``pynma summary``."""

import argparse
from dataclasses import asdict

from pynma.cli.output import exit_status, open_fit, print_json
from pynma.errors import warn
from pynma.notices import notes_among


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    from pynma.api.fit import Fit
    from pynma.fitting.description import meaning_of_d

    fit = open_fit(args.fit)
    for notice in fit.network.warnings:
        warn(notice)
    if not args.json:
        print(Fit(fit), *(f"Note: {note}" for note in notes_among(fit.notices)), sep="\n")
        return exit_status(fit)
    about, diagnostics = fit.provenance, fit.diagnostics
    verdict = {"converged": diagnostics.converged, "message": diagnostics.message}
    print_json(
        {
            "data": about.data,
            "checksum": about.checksum,
            "time_unit": fit.network.time_unit,
            "model": about.model,
            "reference": fit.spec.reference,
            "knots": Fit(fit).knots,
            "priors": {name: str(prior) for name, prior in fit.spec.parsed_priors.items()},
            "meaning_of_d": meaning_of_d(fit.model),
            "parameters": fit.summary().to_dict("index"),
            "loo": asdict(fit.loo),
            "diagnostics": asdict(diagnostics) | verdict,
            "likelihood": asdict(fit.checks),
            "sampler": {"chains": fit.sampler.chains, **asdict(fit.run)},
            "warnings": about.warnings,
            "notices": [notice.record() for notice in about.notices],
            "versions": dict(about.versions),
        }
    )
    return exit_status(fit)

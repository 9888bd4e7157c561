"""``pynma inconsistency``."""

import argparse
from typing import TYPE_CHECKING, Any

from pynma.cli.fit import add_fitting_arguments
from pynma.cli.options.config import configured_network
from pynma.cli.options.model import model_options
from pynma.cli.output import exit_status, print_json

if TYPE_CHECKING:
    from pynma.fitting.inconsistency import Inconsistency
    from pynma.fitting.posterior import Posterior


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pynma.fitting.inconsistency import fit_inconsistency_models

    result = fit_inconsistency_models(configured_network(args), model_options(args), None, True)
    if args.json:
        print_json(_as_json(result))
    else:
        print(result)
    return exit_status(*result.fits.values())


def _as_json(result: "Inconsistency[Posterior]") -> dict[str, Any]:
    import pynma.fitting.inconsistency as names
    from pynma.fitting.description import meaning_of_d

    def model(name: str) -> dict[str, Any]:
        if name not in result.fits:
            return {"looic": None}
        fit = result.fits[name]
        overall = result.models.drop(columns=result.models.filter(like="looic[").columns)
        effects = fit.summary().filter(regex=r"^(d\[|omega|tau)", axis="index")
        details = {"by_study": dict(fit.loo.by_study), "parameters": effects.to_dict("index")}
        return {str(key): value for key, value in overall.loc[name].items()} | details

    splits = [
        {
            "treatments": [row["first"], row["second"]],
            **{
                estimate: {figure: row[f"{estimate}_{figure}"] for figure in names.FIGURES}
                for estimate in names.ESTIMATES
            },
            "p_value": row["p_value"],
            **model(names.split_name((row["first"], row["second"]))),
        }
        for row in result.splits.to_dict("records")
    ]
    by_study = result.by_study
    return {
        "findings": result.findings,
        "meaning_of_d": meaning_of_d(result.fits[names.CONSISTENCY].model),
        "consistency": model(names.CONSISTENCY),
        "ume": model(names.UME),
        "splits": splits,
        "stratified": model(names.STRATIFIED),
        "stratified_by_study": None if by_study is None else by_study.to_dict("index"),
    }

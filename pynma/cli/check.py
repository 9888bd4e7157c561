"""``pynma check``: validate and describe a network."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from pynma.cli.options.data import add_data_arguments, network_from
from pynma.cli.output import print_json
from pynma.errors import InputError, listed, warn
from pynma.files import check_writable, write_bytes

if TYPE_CHECKING:
    from pynma.data.network import Network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    parser.add_argument(
        "--write-contrasts",
        metavar="FILE.csv",
        help="save each study's Cox hazard ratios, in the form of --contrasts",
    )
    parser.add_argument("--json", action="store_true", help="print the description as JSON")
    parser.add_argument(
        "--out", metavar="DIR", help="save plots of the network, Kaplan-Meier and log-log curves"
    )


def run(args: argparse.Namespace) -> int:
    network = network_from(args)
    if args.out:
        from pynma.report.checks import save_check_figures

        save_check_figures(network, args.out)
        print(f"Saved the plots in {args.out}.", file=sys.stderr)
    if args.write_contrasts:
        _write_contrasts(network, args)
    description = _describe(network)
    if args.json:
        print_json(description)
    else:
        print(_as_text(network, description))
    return 0


def _write_contrasts(network: "Network", args: argparse.Namespace) -> None:
    from pynma.report.saving import as_csv

    path = args.write_contrasts
    if not path.lower().endswith(".csv"):
        raise InputError(f"The hazard ratios are written as CSV. End {path} with .csv.")
    check_writable(path, [*args.data, *(args.counts or ()), *(args.contrasts or ())])
    table = network.hazard_ratios()
    if lacking := sorted({*network.studies} - {*table["study"], *network.baseline_studies}):
        warn(
            f"There are too few events for a hazard ratio in {listed(lacking)}, so the file has "
            f"none."
        )
    write_bytes(
        path,
        as_csv(
            table.rename(
                columns={"follow_up": f"follow_up ({network.time_unit})"}
                if network.time_unit != "months"
                else {}
            )
        ),
    )
    print(f"Wrote {path}", file=sys.stderr)


def _describe(network: "Network") -> dict[str, Any]:
    from pynma.data.graph import direct_comparisons, independent_loops
    from pynma.data.network import arm_medians

    arms = zip(network.arms.to_dict("records"), arm_medians(network), strict=True)
    return {
        "time_unit": network.time_unit,
        "studies": network.studies,
        "treatments": network.treatments,
        "evidence": network.evidence,
        "baseline_studies": network.baseline_studies,
        "arms": [{**arm, "median": median} for arm, median in arms],
        "comparisons": [
            {"treatments": pair, "studies": studies}
            for pair, studies in direct_comparisons(network.arms).items()
        ],
        "connected": True,  # any other network is refused
        "loops": independent_loops(network.arms),
    }


def _as_text(network: "Network", description: dict[str, Any]) -> str:
    from pynma.data.display import as_text

    comparisons = [["Direct comparison", "Studies"]] + [
        [" vs ".join(comparison["treatments"]), ", ".join(comparison["studies"])]
        for comparison in description["comparisons"]
    ]
    return f"{network!r}\n\n{as_text(comparisons)}"

"""``pynma check``: validate and describe a network."""

import argparse
import json
import sys
from typing import TYPE_CHECKING, Any

from pynma.cli.options.data import add_data_arguments, network_from

if TYPE_CHECKING:
    from pynma.data.network import Network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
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
    description = _describe(network)
    print(json.dumps(description, indent=2) if args.json else _as_text(network, description))
    return 0


def _describe(network: "Network") -> dict[str, Any]:
    from pynma.data.display import median_times
    from pynma.data.graph import direct_comparisons, independent_loops

    arms = zip(network.arms.to_dict("records"), median_times(network.patients), strict=True)
    return {
        "time_unit": network.time_unit,
        "studies": network.studies,
        "treatments": network.treatments,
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

"""``pynma check``: validate and describe a network."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from pynma.cli.options.data import add_data_arguments, network_from
from pynma.cli.options.flags import add_flags
from pynma.cli.output import print_json
from pynma.errors import InputError, listed, warn
from pynma.files import check_writable, write_bytes
from pynma.notices import Notice
from pynma.settings.declaration import chosen
from pynma.settings.model import FITTING, SIDE_TABLES
from pynma.settings.outputs import ECONOMIC_TABLES, ECONOMICS
from pynma.settings.population import LONG_TERM

if TYPE_CHECKING:
    import pandas as pd

    from pynma.data.network import Network

_SIDE_TABLES = (*SIDE_TABLES, "life_table", *ECONOMIC_TABLES)
_HEADING = "side tables, with or without DATA"
_TABLE_FLAGS = chosen(
    FITTING | LONG_TERM | ECONOMICS,
    *_SIDE_TABLES,
    heading=_HEADING,
    purpose="show it as it is understood",
    repeats=True,
) | chosen(ECONOMICS, "norms_column", "currency", heading=_HEADING)
_MOST_ROWS_SHOWN = 60
_RATIOS = {"hr": 0, "lower_95": -1.959964, "upper_95": 1.959964}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_flags(parser, _TABLE_FLAGS)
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
    network = _network(args)
    if network is None and (args.out or args.write_contrasts):
        raise InputError("--out and --write-contrasts need the trials. Give them too.")
    tables = _understood(args, network)
    if network and args.out:
        from pynma.report.checks import save_check_figures

        save_check_figures(network, args.out)
        print(f"Saved the plots in {args.out}.", file=sys.stderr)
    if network and args.write_contrasts:
        _write_contrasts(network, args)
    description = _describe(network) if network else {}
    if args.json:
        shown = [
            {"table": kind, "file": path, "rows": rows.to_dict("records")}
            for kind, path, rows in tables
        ]
        print_json(description | {"tables": shown})
        return 0
    texts = [_as_text(network, description)] if network else []
    for kind, path, rows in tables:
        text = rows.to_string(
            index=False, na_rep="", float_format="{:.6g}".format, max_rows=_MOST_ROWS_SHOWN
        )
        texts.append(
            f"{kind.replace('_', ' ').capitalize()}{f' in {path}' * bool(path)}, as "
            f"understood:\n{text}"
        )
    print("\n\n".join(texts))
    return 0


def _network(args: argparse.Namespace) -> "Network | None":
    """A file that makes no network, and is plainly a side table, is taken as that."""
    has_side_tables = any(getattr(args, name) for name in _SIDE_TABLES)
    if has_side_tables and not (args.data or args.example or args.counts or args.contrasts):
        return None
    try:
        return network_from(args)
    except InputError:
        from pynma.api.understood import kind_of_table

        if not (kinds := {path: kind for path in args.data if (kind := kind_of_table(path))}):
            raise
    for path, kind in kinds.items():
        setattr(args, kind, [*(getattr(args, kind) or ()), path])
    args.data = [path for path in args.data if path not in kinds]
    return _network(args)


def _understood(
    args: argparse.Namespace, network: "Network | None"
) -> list[tuple[str, str, "pd.DataFrame"]]:
    """Every table that is not patients. The faults of them all come together."""
    import numpy as np

    tables, faults = [], []
    if network and len(network.counts):
        tables.append(("counts", "", network.counts))
    if network and len(rows := network.contrasts.query("derived == 0").drop(columns="derived")):
        ratios = {name: np.exp(rows["log_hr"] + z * rows["se"]) for name, z in _RATIOS.items()}
        tables.append(("hazard_ratios", "", rows.assign(**ratios)))
    sources = {name: getattr(args, name) or [] for name in _SIDE_TABLES}
    sources["adverse_events"] = [args.adverse_events] if args.adverse_events else []
    for name, source in [(x, source) for x in _SIDE_TABLES for source in sources[x]]:
        from pynma.api.understood import TableContext, understood

        unit = network.time_unit if network else args.time_unit or "months"
        try:
            context = TableContext(
                network, unit, args.currency or "£", args.norms_column, _only(args.prices)
            )
            label = source if isinstance(source, str) else " and ".join(source)
            tables.append((name, label, understood(name, source, context)))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return tables


def _only(paths: list[str] | None) -> str | None:
    return paths[0] if paths and len(paths) == 1 else None


def _write_contrasts(network: "Network", args: argparse.Namespace) -> None:
    from pynma.report.saving import as_csv

    path = args.write_contrasts
    if not path.lower().endswith(".csv"):
        raise InputError(f"The hazard ratios are written as CSV. End {path} with .csv.")
    check_writable(path, [*args.data, *(args.counts or ()), *(args.contrasts or ())])
    table = network.hazard_ratios()
    if lacking := sorted({*network.studies} - {*table["study"], *network.baseline_studies}):
        warn(
            Notice(
                "left-out",
                f"There are too few events for a hazard ratio in {listed(lacking)}, so the file "
                "has none.",
            )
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
    from pynma.data.network import arm_medians, joined, unanchored_groups

    arms = zip(network.arms.to_dict("records"), arm_medians(network), strict=True)
    return {
        "time_unit": network.time_unit,
        "studies": network.studies,
        "treatments": network.treatments,
        "evidence": network.evidence,
        "baseline_studies": network.baseline_studies,
        "unanchored": unanchored_groups(network),
        "arms": [{**arm, "median": median} for arm, median in arms],
        "comparisons": [
            {"treatments": pair, "studies": studies}
            for pair, studies in direct_comparisons(network.arms).items()
        ],
        "connected": True,  # any other network is refused
        "loops": independent_loops(joined(network).arms),
    }


def _as_text(network: "Network", description: dict[str, Any]) -> str:
    from pynma.data.display import as_text

    comparisons = [["Direct comparison", "Studies"]] + [
        [" vs ".join(comparison["treatments"]), ", ".join(comparison["studies"])]
        for comparison in description["comparisons"]
    ]
    return repr(network) + f"\n\n{as_text(comparisons)}" * bool(comparisons[1:])

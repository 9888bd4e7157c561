"""The figures of ``pynma check --out``."""

from pathlib import Path

from pynma.data.network import Network
from pynma.effects.evidence import gather_evidence, populations
from pynma.effects.spec import ModelSpec
from pynma.families.mspline.knot_choice import choose_knots
from pynma.files import PathLike, write_files
from pynma.report.figures.network import network_plot
from pynma.report.figures.observed import kaplan_meier_plot, knots_plot, log_log_plot
from pynma.report.figures.pictures import as_png


def proposed_knots(network: Network) -> dict[str, tuple[float, ...]]:
    """The knots of a fit with default settings."""
    return choose_knots(gather_evidence(network), ModelSpec())


def save_check_figures(network: Network, out_dir: PathLike) -> None:
    """Write the PNG files. A figure of many studies goes on in ``knots-2.png`` and so on."""
    plots = {"network": network_plot(network)}
    if studies := populations(network):
        plots |= {
            "kaplan-meier": kaplan_meier_plot(network, studies),
            "knots": knots_plot(network, studies, proposed_knots(network)),
            "log-log": log_log_plot(network, studies),
        }
    write_files(
        {
            Path(out_dir) / f"{name}{f'-{page}' if page > 1 else ''}.png": as_png(figure)
            for name, plot in plots.items()
            for page, figure in enumerate(plot.pages(), 1)
        }
    )

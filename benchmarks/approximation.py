"""A PSA against the posterior, on every network: `python -m benchmarks.approximation`."""

import warnings

import numpy as np

import pynma
from benchmarks.command import SHARED
from pynma.api.curves import curve_set
from pynma.psa.accuracy import measure
from pynma.psa.iterations import Iterations
from pynma.units import per_year

NETWORKS = ("nsclc", "melanoma", "myeloma", "nonsquamous_pfs", "nonsquamous_os", "cetuximab")


def network_named(name):
    unit = "years" if name == "cetuximab" else "months"
    return pynma.read_network(SHARED / "data" / f"{name}.csv", time_unit=unit)


def errors_of(fit, kind="anchored"):
    populations = [curve_set(fit.population(study)) for study in fit.studies]
    iterations = Iterations(
        populations, np.arange(481) * per_year(fit.network.time_unit) / 12, kind
    )
    return [measure(iterations, one).psa for one in iterations.populations]


def worst(errors, way):
    """The worst errors in the mean and the limits, and the worst SD ratio, of any population."""
    found = [getattr(error, way) for error in errors]
    ratio = max((one.rmst_sd_ratio for one in found), key=lambda value: abs(value - 1))
    mean, limits = max(one.mean for one in found), max(one.limits for one in found)
    return f"{mean:.3f} / {limits:.3f} / {ratio:.2f}"


def main():
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    print(
        "| Network | Posterior draws (in-sample) | The fit's own | `anchored` | `joint` | "
        "`separate` |"
    )
    print("|---" * 6 + "|")
    for name in NETWORKS:
        fit = pynma.fit(network_named(name), progress=False)
        errors = errors_of(fit)
        cells = [worst(errors, way) for way in ("posterior", "monte_carlo", "own_normals")]
        cells += [worst(errors_of(fit, kind), "own_normals") for kind in ("joint", "separate")]
        print(f"| `{name}.csv` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""A PSA against the posterior, on every network: `python -m benchmarks.approximation`."""

import warnings

import pynma
from benchmarks.command import SHARED
from pynma.inference.iterations import Iterations
from pynma.units import per_year

NETWORKS = ("nsclc", "melanoma", "myeloma", "nonsquamous_pfs", "nonsquamous_os", "cetuximab")


def worst(errors, way):
    """The worst errors in the mean and the limits, and the worst SD ratio, of any population."""
    found = [getattr(error, way) for error in errors]
    ratio = max((one.rmst_sd_ratio for one in found), key=lambda value: abs(value - 1))
    mean, limits = max(one.mean for one in found), max(one.limits for one in found)
    return f"{mean:.3f} / {limits:.3f} / {ratio:.2f}"


def main():
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    print(
        "| Network | Normal, one population | Normal, all in one book | Your own normals "
        "| Posterior draws, all in one book | `joint` | `separate` |"
    )
    print("|---" * 7 + "|")
    for name in NETWORKS:
        unit = "years" if name == "cetuximab" else "months"
        network = pynma.read_network(SHARED / "data" / f"{name}.csv", time_unit=unit)
        fit = pynma.fit(network, progress=False)
        populations, horizon = [fit.population(study) for study in fit.studies], 40 * per_year(unit)
        alone = [Iterations([one], horizon).errors[0] for one in populations]
        together = Iterations(populations, horizon).errors
        cells = [worst(alone, "normal")]
        cells += [worst(together, way) for way in ("normal", "own_normals", "posterior")]
        for kind in ("joint", "separate"):
            cells.append(worst(Iterations(populations, horizon, kind).errors, "normal"))
        print(f"| `{name}.csv` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

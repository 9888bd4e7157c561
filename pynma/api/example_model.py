"""The analyses of ``run --example`` and ``cea --example``. Everything in them is simulated."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pynma.data.example import EXAMPLE, example_network
from pynma.data.network import Network
from pynma.economics.model import ENDPOINTS
from pynma.fitting.jobs import plan_job, run_jobs
from pynma.fitting.posterior import Posterior
from pynma.settings.declaration import is_set

_SEED = 2025
_MONTHS_TO_PROGRESSION = {"Chemo": 9, "Immuno": 13, "Immuno+Chemo": 17, "Targeted": 14}
_NORMS = EXAMPLE.with_name("example_norms.csv")  # utilities and mortality, by age and sex
_ASSUMPTIONS: dict[str, Any] = {
    "population": ["SIM-1"],
    "extrapolation": "learned",
    "life_table": [str(_NORMS)],
    "age": 63,
    "male_share": 0.6,
}
_FAMILIES = {
    "PFS": ["mspline", "lognormal"],
    "OS": ["mspline", "loglogistic", "weibull"],
    "TOT": ["weibull"],
}


def example_fits() -> dict[str, list[Posterior]]:
    """The economic model gives their warnings, under the name of each one's endpoint."""
    networks = endpoint_networks()
    fits = {}
    for name, families in _FAMILIES.items():
        endpoint = ENDPOINTS[name].capitalize()
        jobs = {
            family: plan_job(networks[name], {"family": family, "endpoint": endpoint})
            for family in families
        }
        fits[name] = list(run_jobs(jobs, quiet=True).values())
    return fits


def example_norms() -> pd.DataFrame:
    return pd.read_csv(_NORMS)


def example_run_flags(network: Network, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are to be added to the user's, and cannot be at odds with them."""
    flags = _ASSUMPTIONS | {"endpoint": "Overall survival"}
    if given.get("hazards") == "stratified" or flags["population"][0] not in network.studies:
        del flags["population"]
    if given.get("life_table") or given.get("background"):
        del flags["life_table"], flags["age"], flags["male_share"]
    return {name: value for name, value in flags.items() if not is_set(given.get(name))}


def example_flags() -> dict[str, Any]:
    tables = {
        name: str(EXAMPLE.with_name(f"example_{name}.csv"))
        for name in ("inputs", "schedule", "scenarios")
    }
    return {
        **tables,
        **_ASSUMPTIONS,
        "utility_norms": str(_NORMS),
        "cycle": "1m",
        "endpoint_correlation": 0.5,
    }


def endpoint_networks() -> dict[str, Network]:
    """The bundled patients, who also progress and stop treatment before they die or are
    censored.
    """
    # NumPy promises that this older generator's stream will never change.
    random, whole = np.random.RandomState(_SEED), example_network()
    rows = whole.patients[["study", "treatment", "time", "status"]]
    progression = rows["treatment"].map(_MONTHS_TO_PROGRESSION) * random.lognormal(
        0, 0.9, len(rows)
    )
    stopping = np.minimum(
        progression * random.uniform(0.8, 1.4, len(rows)), random.exponential(60, len(rows))
    )

    def ended(times: Any) -> Network:
        first = np.maximum(times.round(2), 0.03)
        return Network(
            rows.assign(
                time=np.minimum(rows["time"], first),
                status=rows["status"].mask(first < rows["time"], 1),
            )
        )

    return {"PFS": ended(progression), "OS": whole, "TOT": ended(stopping)}

"""The economic model of ``pynma cea --example``. Everything in it is simulated."""

from typing import Any

import numpy as np
import pandas as pd

from pynma.api.fit import posterior_of
from pynma.api.fitting import fit
from pynma.data.example import EXAMPLE, example_network
from pynma.data.network import Network
from pynma.economics.model import ENDPOINTS
from pynma.fitting.posterior import Posterior

_SEED = 2025
_MONTHS_TO_PROGRESSION = {"Chemo": 9, "Immuno": 13, "Immuno+Chemo": 17, "Targeted": 14}
_FAMILIES = {
    "PFS": ["mspline", "lognormal"],
    "OS": ["mspline", "loglogistic", "weibull"],
    "TOT": ["weibull"],
}


def example_fits() -> dict[str, list[Posterior]]:
    networks = endpoint_networks()
    return {
        name: [
            posterior_of(
                fit(
                    networks[name],
                    family=family,
                    endpoint=ENDPOINTS[name].capitalize(),
                    progress=False,
                )
            )
            for family in families
        ]
        for name, families in _FAMILIES.items()
    }


def example_norms() -> pd.DataFrame:
    ages, men = np.tile(np.arange(40, 100), 2), np.repeat([1, 0], 60)
    norms = pd.DataFrame({"age": ages, "sex": np.where(men, "male", "female")})
    norms["utility"] = (0.93 + 0.02 * men - 2.6e-5 * ages**2).round(3)
    norms["qx"] = (-np.expm1(-np.exp(0.1 * ages - 11.3 + 0.4 * men))).round(5)
    return norms


def example_flags() -> dict[str, Any]:
    norms = example_norms()
    tables = {
        name: str(EXAMPLE.with_name(f"example_{name}.csv"))
        for name in ("inputs", "schedule", "scenarios")
    }
    cohort = {"utility_norms": norms, "life_table": norms, "age": 63, "male_share": 0.6}
    return {
        **tables,
        **cohort,
        "population": ["SIM-1"],
        "extrapolation": "learned",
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

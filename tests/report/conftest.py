import pytest

import pynma
from tests import simulate as sim

AWKWARD = {
    "A": "<script>alert(1)</script>",
    "B": "$x_1$",
    "C": "=1+1 & a_{b}, with a name so long that no panel can hold it on a single line of text",
}


@pytest.fixture(scope="session")
def awkward_fit(fit_once):
    def network():
        patients = sim.simulate(sim.humped, size=40)
        return pynma.Network(
            patients.replace({"treatment": AWKWARD, "study": {"S1": "$\\no$ <b>"}})
        )

    return fit_once("awkward-names", network, hazards="ph", n_knots=2, chains=2, draws=200)

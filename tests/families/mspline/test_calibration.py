"""A small calibration, and proof that it would notice a fault in the Stan program."""

import pytest

from pynma.sampling import engine
from tests.calibration import overall_p, ranks

SIMULATIONS = 40
LEVEL = 0.001
FAULTS = {
    "prior": ("normal(normal_args[:, 1], normal_args[:, 2])", "normal(normal_args[:, 1], 0.15)"),
    "likelihood": (
        "-dot_product(rate[exposure_profile],",
        "-1.25 * dot_product(rate[exposure_profile],",
    ),
}


def p_as_simulations_add_up():
    rows = []
    for seed in range(SIMULATIONS):
        rows.append(ranks("non-proportional", seed))
        if len(rows) % 10 == 0:
            yield overall_p(rows)


def test_ranks_are_uniform():
    assert list(p_as_simulations_add_up())[-1] > LEVEL


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_noticed(fault, monkeypatch):
    source = engine.stan_program("mspline_nma")
    assert FAULTS[fault][0] in source
    monkeypatch.setattr(engine, "stan_program", lambda _: source.replace(*FAULTS[fault]))
    assert any(p < LEVEL for p in p_as_simulations_add_up())

import cmdstanpy
import numpy as np
import pytest

import pynma


def test_a_missing_cmdstan_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    with pytest.raises(pynma.InputError, match="install_cmdstan"):
        pynma.fit(pynma.example_network(), engine="cmdstan")


@pytest.mark.parametrize("name", ["example_fit", "example_ph_fit"])
def test_cmdstan_gives_the_embedded_engines_posterior(name, request):
    try:
        cmdstanpy.cmdstan_path()
    except ValueError:
        pytest.skip("CmdStan is not installed")
    embedded = request.getfixturevalue(name)
    hazards = embedded._design.spec.hazards
    fit = pynma.fit(embedded.network, hazards=hazards, engine="cmdstan", progress=False)
    ours, theirs = embedded.summary(), fit.summary()
    assert fit.diagnostics.converged
    assert np.all(np.abs(ours["mean"] - theirs["mean"]) < 0.15 * ours["sd"])
    assert fit.loo.looic == pytest.approx(embedded.loo.looic, abs=1)

import sys

import cmdstanpy
import numpy as np
import pytest

import pynma
from pynma.sampling.cmdstan import CmdStanEngine
from pynma.sampling.engine import Run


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
    hazards = embedded._posterior.model.spec.hazards
    fit = pynma.fit(embedded.network, hazards=hazards, engine="cmdstan", progress=False)
    ours, theirs = embedded.summary(), fit.summary()
    assert fit.diagnostics.converged
    assert np.all(np.abs(ours["mean"] - theirs["mean"]) < 0.15 * ours["sd"])
    assert fit.loo.looic == pytest.approx(embedded.loo.looic, abs=1)


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for CmdStan is a shell script")
def test_cmdstans_progress_reaches_our_bar_and_nothing_is_printed(tmp_path, monkeypatch, capsys):
    """cmdstanpy runs a program that prints what CmdStan does, and then fails."""
    program = tmp_path / "model"
    program.write_text(
        "#!/bin/sh\n[ $1 = info ] && exit\necho 'Iteration:  100 / 200 [ 50%]  (Warmup)'\nexit 1\n"
    )
    program.chmod(0o755)
    monkeypatch.setattr(CmdStanEngine, "__init__", lambda self: None)
    monkeypatch.setattr(CmdStanEngine, "_executable", lambda *_: program)
    seen = []
    with pytest.raises(RuntimeError, match="Error during sampling"):
        CmdStanEngine().sample(
            "model {}", {}, [{}, {}], Run(1, 100, 100, 0.9), lambda *step: seen.append(step)
        )
    assert sorted(seen) == [(1, 100), (2, 100)]
    printed = capsys.readouterr()
    assert printed.out == "" and "%" not in printed.err.partition("ERROR")[0]

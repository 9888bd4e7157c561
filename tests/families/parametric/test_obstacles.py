"""The generalised gamma gives up early where it cannot converge."""

import pytest

import pynma
from pynma.sampling.embedded import EmbeddedEngine
from tests.awkward import awkward_network


def awkward(seed):
    frame, unit, _ = awkward_network(seed)
    return pynma.Network(frame, time_unit=unit)


@pytest.mark.parametrize(
    ("seed", "reason"),
    [(1, "no events for D in S3"), (2, "no events for B in S4; C in S4"), (4, "with --visits")],
)
def test_it_gives_up_without_more_careful_runs_and_says_why(seed, reason, monkeypatch):
    runs, sample = [], EmbeddedEngine.sample

    def counted(engine, code, data, starts, run, progress):
        runs.append(run)
        return sample(engine, code, data, starts, run, progress)

    monkeypatch.setattr(EmbeddedEngine, "sample", counted)
    with pytest.raises(pynma.InputError, match=f"given up.*{reason}"):
        pynma.fit(awkward(seed), family="gengamma", progress=False)
    assert len(runs) <= 2 and {run.target_accept for run in runs} == {0.9}


def test_a_sampler_that_is_set_by_hand_is_run():
    fit = pynma.fit(awkward(4), family="gengamma", chains=1, warmup=30, draws=10, progress=False)
    assert not fit.diagnostics.converged

"""Other draws from the same calls, as another processor would give: ``PYNMA_TEST_SEED=2
pytest``.
"""

import os
from dataclasses import replace

from pynma.sampling.embedded import EmbeddedEngine

_SAMPLE = EmbeddedEngine.sample


def shift_the_sampler():
    shift = 1_000_003 * int(os.environ.get("PYNMA_TEST_SEED", "0"))

    def sample(engine, *arguments):
        *before, run, progress = arguments
        return _SAMPLE(engine, *before, replace(run, seed=(run.seed + shift) % 2**32), progress)

    EmbeddedEngine.sample = sample

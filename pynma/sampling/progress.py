"""A progress bar on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pynma.errors import counted
from pynma.sampling.engine import Progress, Run


@contextmanager
def progress_bar(run: Run, chains: int, shown: bool) -> Iterator[Progress | None]:
    if not shown:
        yield None
        return
    from tqdm import tqdm

    done = [0] * chains
    # In a log file a bar is many lines, so there it is redrawn rarely.
    interval = 0.1 if sys.stderr.isatty() else 30
    with tqdm(
        total=chains * run.iterations,
        desc=f"Sampling {counted(chains, 'chain')}",
        bar_format="{l_bar}{bar:30}| {elapsed} taken, {remaining} left",
        mininterval=interval,
        maxinterval=2 * interval,
        file=sys.stderr,
    ) as bar:

        def advance(chain: int, iterations: int) -> None:
            bar.update(iterations - done[chain - 1])
            done[chain - 1] = iterations

        yield advance
        bar.update(bar.total - bar.n)

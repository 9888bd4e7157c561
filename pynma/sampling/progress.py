"""A progress bar on standard error."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pynma.errors import counted
from pynma.sampling.engine import Progress, Run


@contextmanager
def progress_bar(run: Run, chains: int, shown: bool) -> Iterator[Progress | None]:
    """It opens at the first iteration, so that compiling does not count as sampling."""
    if not shown:
        yield None
        return
    done = [0] * chains
    bar: Any = None
    with ExitStack() as closing:

        def advance(chain: int, iterations: int) -> None:
            nonlocal bar
            done[chain - 1] = iterations
            if bar is None:
                bar = closing.enter_context(_bar(run, chains, sum(done)))
            bar.update(sum(done) - bar.n)

        yield advance
        for chain in range(1, chains + 1):
            advance(chain, run.iterations)


def _bar(run: Run, chains: int, done: int) -> Any:
    from tqdm import tqdm

    # In a log file a bar is many lines, so there it is redrawn rarely.
    interval = 0.1 if sys.stderr.isatty() else 30
    return tqdm(
        total=chains * run.iterations,
        initial=done,
        desc=f"Sampling {counted(chains, 'chain')}",
        bar_format="{l_bar}{bar:30}| {elapsed} taken, {remaining} left",
        mininterval=interval,
        maxinterval=2 * interval,
        file=sys.stderr,
    )

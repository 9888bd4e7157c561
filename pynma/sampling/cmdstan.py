"""CmdStan, through cmdstanpy: the same program, compiled as C++ once for each user."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from pynma.arrays import Floats
from pynma.errors import InputError
from pynma.sampling.engine import MAX_TREE_DEPTH, Chains, Progress, Run, printed_progress

_INSTALL = (
    "Install it with `python -m cmdstanpy.install_cmdstan` (it needs a C++ compiler) or "
    "`conda install -c conda-forge cmdstan`, or set CMDSTAN to its folder. "
    "Or leave out --engine: the embedded engine needs nothing."
)


class CmdStanEngine:
    def __init__(self) -> None:
        # cmdstanpy logs every chain's start and end, and its own advice, to standard error.
        cmdstanpy.utils.get_logger().setLevel(logging.ERROR)
        try:
            self.home = Path(cmdstanpy.cmdstan_path())
            self.release = cmdstanpy.cmdstan_version() or (0, 0)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"--engine cmdstan cannot find CmdStan. {_INSTALL}") from error
        least = (2, 32) if cmdstanpy.__version__.startswith("1.") else (2, 37)
        if tuple(self.release) < least:
            raise InputError(
                f"The CmdStan at {self.home} is too old: with cmdstanpy {cmdstanpy.__version__}, "
                f"pynma needs {least[0]}.{least[1]} or later. {_INSTALL}"
            )

    def version(self) -> Mapping[str, str]:
        return {"CmdStan": ".".join(map(str, self.release)), "cmdstanpy": cmdstanpy.__version__}

    def sample(
        self,
        code: str,
        data: Mapping[str, Any],
        starts: list[dict[str, Floats]],
        run: Run,
        progress: Progress | None,
    ) -> Chains:
        model = cmdstanpy.CmdStanModel(exe_file=str(self._executable(code, progress is not None)))
        with tempfile.TemporaryDirectory(prefix="pynma-") as folder, printed_progress(progress):
            result = model.sample(
                data=dict(data),
                inits=list(starts),
                chains=len(starts),
                seed=run.seed,
                iter_warmup=run.warmup,
                iter_sampling=run.draws * run.thin,
                thin=run.thin,
                adapt_engaged=run.warmup > 0,
                adapt_delta=run.target_accept if run.warmup else None,
                max_treedepth=MAX_TREE_DEPTH,
                sig_figs=17,
                output_dir=folder,
                show_progress=False,
                show_console=progress is not None,
                force_one_process_per_chain=True,
            )
            columns, names = result.draws().swapaxes(0, 1), list(result.column_names)
        wanted = [i for i, name in enumerate(names) if name.startswith("raw_")]
        return Chains(
            np.ascontiguousarray(columns[..., wanted]),
            columns[..., names.index("divergent__")] > 0,
            columns[..., names.index("treedepth__")],
        )

    def _executable(self, code: str, announce: bool) -> Path:
        key = hashlib.sha256(f"{code}{self.home}{self.release}".encode())
        name = f"program-{key.hexdigest()[:16]}{'.exe' if os.name == 'nt' else ''}"
        executable = cache_folder() / name
        if executable.exists():
            return executable
        if announce:
            print("Compiling the Stan program; this is done once.", file=sys.stderr)
        try:
            executable.parent.mkdir(parents=True, exist_ok=True)
            # Built aside and then moved, so that two first runs cannot spoil each other.
            with tempfile.TemporaryDirectory(dir=executable.parent) as folder:
                source = Path(folder, "program.stan")
                source.write_text(code, encoding="utf-8")
                built = cmdstanpy.compile_stan_file(source)
                Path(built).replace(executable)
        except (ValueError, RuntimeError, OSError) as error:
            raise InputError(
                f"CmdStan could not build the model in {executable.parent}. Check its C++ "
                f"compiler, or leave out --engine. It said: {str(error)[-600:]}"
            ) from error
        return executable


def cache_folder() -> Path:
    if chosen := os.environ.get("PYNMA_CACHE"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", Path.home() / "AppData/Local")) / "pynma"
    if sys.platform == "darwin":
        return Path.home() / "Library/Caches/pynma"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pynma"

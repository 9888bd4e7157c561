"""Writing outputs so that a failure never leaves half a file or destroys an earlier one."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from glob import glob
from pathlib import Path

from pynma.errors import InputError

PathLike = str | os.PathLike[str]


def expanded(pattern: str) -> list[str]:
    """The files that wildcards stand for. With no match it stays, for its reader to refuse."""
    if not set(pattern) & set("*?") or Path(pattern).exists():
        return [pattern]
    return sorted(glob(pattern.replace("[", "[[]"))) or [pattern]  # noqa: PTH207


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any long work, an output that cannot or must not be replaced."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"Cannot write {target}: it is a folder. Give a file name.")
        if not target.exists():
            folder = next(parent for parent in target.absolute().parents if parent.exists())
            if not folder.is_dir() or not os.access(folder, os.W_OK):
                raise InputError(
                    f"Cannot write {target}: {folder} is not a folder that you can write to. "
                    "Choose another place with --out."
                )
            return
        if any(Path(source).exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{target} is one of the inputs. Choose another name with --out.")
        # macOS does not lock open files, so Office's owner file is the only sign there.
        for owner in (f"~${target.name}", f"~${target.name[2:]}", f".~lock.{target.name}#"):
            if target.with_name(owner).exists():
                raise InputError(
                    f"Cannot write {target}: it is open in Excel or another program. Close it "
                    f"and try again. If it is not open, delete the lock file {owner} beside it."
                )
        target.open("r+b").close()
    except OSError as error:
        raise write_failure(target, error) from error


@contextmanager
def replacing(*paths: PathLike) -> Iterator[Sequence[Path]]:
    """Yield a scratch path for each output; move them all into place once all are written."""
    targets = [Path(path) for path in paths]
    for target in targets:
        check_writable(target)
    # The suffix is kept because writers choose their format by it.
    scratch = [t.with_name(f".pynma-{secrets.token_hex(4)}{t.suffix}") for t in targets]
    current = targets[0]
    try:
        for current in targets:
            current.parent.mkdir(parents=True, exist_ok=True)
        current = targets[0] if len(targets) == 1 else targets[0].parent
        yield scratch
        for written, current in zip(scratch, targets, strict=True):
            check_writable(current)
            with written.open("r+b") as file:
                os.fsync(file.fileno())
        for written, current in zip(scratch, targets, strict=True):
            written.replace(current)
    except OSError as error:
        raise write_failure(current, error) from error
    finally:
        for written in scratch:
            with suppress(OSError):
                written.unlink()


def write_files(files: Mapping[Path, bytes]) -> None:
    """All of them, or none."""
    if not files:
        return
    with replacing(*files) as scratch:
        for path, content in zip(scratch, files.values(), strict=True):
            path.write_bytes(content)


def write_bytes(path: PathLike, content: bytes) -> None:
    write_files({Path(path): content})


def write_failure(target: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        reason = "the disk is full. Free some space and try again"
    elif isinstance(error, PermissionError):
        reason = "it is open in Excel or another program, or read-only. Close it and try again"
    else:
        reason = f"{error.strerror or error}. Choose another place with --out"
    return InputError(f"Cannot write {target}: {reason}.")

"""Files that appear whole or not at all."""

import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from .disk import is_writable, writing_in

PathLike = str | os.PathLike[str]
Guard = Callable[[Path], AbstractContextManager[object]]
_IN_USE = (5, 32, 1224)  # Windows' errors on replacing a file that is open, or mapped into memory
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds, between tries


def check_local(path: PathLike) -> Path:
    """An address is refused in words that leave it out, since it may hold a password or a token."""
    if scheme := re.search(r"(?i)\b(https?|ftp|s3|gs|az):/", os.fspath(path)):
        raise ValueError(f"expected a file on this machine, but found an address ({scheme[1]}://…)")
    return Path(path)


def check_writable(path: PathLike, as_folder: bool = False) -> Path:
    """The real path, after the checks that can be made before any long work."""
    real = Path(os.path.realpath(check_local(path)))
    if real.exists() and not (real.is_file() or (as_folder and real.is_dir())):
        raise IsADirectoryError(f"cannot write {path}: it is a folder or a device")
    if not real.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {real.parent} does not exist")
    if not is_writable(real.parent) or (real.exists() and not os.access(real, os.W_OK)):
        raise PermissionError(f"cannot write {path}: permission denied")
    return real


def _hidden(real: Path, ending: str) -> Path:
    return real.with_name(f".{real.stem[:100]}.{secrets.token_hex(4)}.{ending}")


def _sync(draft: Path, real: Path) -> None:
    for part in filter(Path.is_file, (draft, *draft.rglob("*"))):
        with open(part, "rb+") as file:
            os.fsync(file.fileno())
    if real.exists():
        shutil.copymode(real, draft)


def _remove(hidden: Path) -> None:
    if hidden.is_dir():
        shutil.rmtree(hidden, ignore_errors=True)
    else:
        with suppress(OSError):  # It is gone, or Windows allows no such name or has it in use.
            hidden.unlink()


def _spare(real: Path) -> Path | None:
    """A second name for a file that is about to be replaced."""
    if not real.exists():
        return None
    spare = _hidden(real, "old")
    if os.name != "nt":  # There, no name of a file can be removed while another program has it open.
        with suppress(OSError):  # The file system has no hard links.
            os.link(real, spare)
            return spare
    return Path(shutil.copy2(real, spare))


def _replace(source: Path, target: Path) -> None:
    """On Windows, a virus scanner or a syncing program holds each new file for a moment."""
    for pause in _PAUSES:
        try:
            return os.replace(source, target)
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        time.sleep(pause)
    os.replace(source, target)


def _undo(draft: Path, real: Path, spare: Path | None, aside: dict[Path, Path]) -> None:
    """It goes by which files exist, since Ctrl+C may come just before a rename or just after it."""
    if spare and not draft.exists():
        shutil.move(spare, real)
    elif not draft.exists():
        real.unlink()
    for path, hidden in aside.items():
        if hidden.exists():
            os.rename(hidden, path)


def _swap(draft: Path, real: Path, sidecars: dict[Path, Path | None]) -> None:
    """The old sidecars leave first and the new come last, so that none ever lies beside the wrong file."""
    drafts = {real: draft} | {path: new for path, new in sidecars.items() if new}
    spare = _spare(real) if len(drafts) > 1 else None
    aside = {path: _hidden(path, "old") for path in sidecars if path.is_file()}
    if real.is_dir():  # No rename replaces a folder.
        aside[real] = _hidden(real, "old")
    try:
        for path, hidden in aside.items():
            _replace(path, hidden)
        for path, new in drafts.items():
            _replace(new, path)
    finally:
        if any(new.exists() for new in drafts.values()):
            _undo(draft, real, spare, aside)
        for old in filter(None, (spare, *aside.values())):
            _remove(old)


@contextmanager
def atomic(
    path: PathLike,
    sidecars: Mapping[Path, bytes | None] | None = None,
    guard: Guard = nullcontext,
    as_folder: bool = False,
) -> Iterator[Path]:
    """A hidden path beside `path` to write to. It takes the place of `path` only if the block succeeds.

    `sidecars` are files that describe it: None for each that is to go, and the content of at most one. The
    block may add to them. They change together with `path`, or not at all.

    `guard` is given the finished draft, and is held while the files take their names. It may refuse.
    With `as_folder` the block makes a folder, which has no sidecars, and any that is there goes whole.
    """
    real = check_writable(path, as_folder)
    draft = _hidden(real, "tmp")
    drafts = dict[Path, Path | None]()
    try:
        with writing_in(real.parent):
            yield draft
            _sync(draft, real)
            for sidecar, content in (sidecars or {}).items():
                if content is None:
                    drafts[sidecar] = None
                elif not sidecar.is_file() or sidecar.read_bytes() != content:
                    sidecar = check_writable(sidecar)
                    new = drafts[sidecar] = _hidden(sidecar, "tmp")
                    new.write_bytes(content)
                    _sync(new, sidecar)
            with guard(draft):
                _swap(draft, real, drafts)
    except OSError as error:
        if isinstance(error, FileExistsError) or str(error).startswith("cannot write"):
            raise
        reason = error.strerror or error
        if getattr(error, "winerror", None) in _IN_USE:
            reason = "it seems to be open in another program; close it there, or choose another name"
        failure = OSError(f"cannot write {path}, so it is left as it was: {reason}")
        failure.errno = error.errno
        raise failure from error
    finally:
        for hidden in filter(None, (draft, *drafts.values())):
            _remove(hidden)

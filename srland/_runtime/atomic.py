"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """The real path, after the checks that can be made before any long work."""
    real = Path(os.path.realpath(path))
    if real.exists() and not real.is_file():
        raise IsADirectoryError(f"cannot write {path}: it is a folder or a device")
    if not real.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {real.parent} does not exist")
    if not os.access(real.parent, os.W_OK) or (real.exists() and not os.access(real, os.W_OK)):
        raise PermissionError(f"cannot write {path}: permission denied")
    return real


def _hidden(real: Path, ending: str) -> Path:
    return real.with_name(f".{real.stem[:100]}.{secrets.token_hex(4)}.{ending}")


def _sync(draft: Path, real: Path) -> None:
    with open(draft, "rb+") as file:
        os.fsync(file.fileno())
    if real.exists():
        shutil.copymode(real, draft)


def _spare(real: Path) -> Path | None:
    """A second name for a file that is about to be replaced."""
    if not real.exists():
        return None
    spare = _hidden(real, "old")
    try:
        os.link(real, spare)
    except OSError:  # The file system has no hard links.
        shutil.copy2(real, spare)
    return spare


def _swap(draft: Path, real: Path, sidecars: dict[Path, Path | None]) -> None:
    """The old sidecars leave first and the new come last, so that none ever lies beside the wrong file."""
    spare = _spare(real) if any(sidecars.values()) else None
    aside = {path: _hidden(path, "old") for path in sidecars if path.is_file()}
    try:
        with ExitStack() as undo:
            for path, hidden in aside.items():
                os.replace(path, hidden)
                undo.callback(os.rename, hidden, path)
            os.replace(draft, real)
            for path, new in sidecars.items():
                if new is not None:
                    undo.callback(real.unlink if spare is None else partial(shutil.move, spare, real))
                    os.replace(new, path)
            undo.pop_all()
    finally:
        if spare is not None:
            spare.unlink(missing_ok=True)
    for hidden in aside.values():
        hidden.unlink()


@contextmanager
def atomic(path: PathLike, sidecars: Mapping[Path, bytes | None] | None = None) -> Iterator[Path]:
    """A hidden path beside `path` to write to. It takes the place of `path` only if the block succeeds.

    `sidecars` are files that describe it: None for each that is to go, and the content of at most one. The
    block may add to them. They change together with `path`, or not at all.
    """
    real = check_writable(path)
    draft = _hidden(real, "tmp")
    drafts = dict[Path, Path | None]()
    try:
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
        _swap(draft, real, drafts)
    except OSError as error:
        if str(error).startswith("cannot write"):
            raise
        raise OSError(f"cannot write {path}, so it is left as it was: {error.strerror or error}") from error
    finally:
        for hidden in filter(None, (draft, *drafts.values())):
            hidden.unlink(missing_ok=True)

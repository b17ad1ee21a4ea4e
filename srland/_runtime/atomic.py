"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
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


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A hidden path beside `path` to write to. It takes the place of `path` only if the block succeeds."""
    real = check_writable(path)
    draft = real.with_name(f".{real.stem[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        yield draft
        with open(draft, "rb+") as file:
            os.fsync(file.fileno())
        if real.exists():
            shutil.copymode(real, draft)
        os.replace(draft, real)
    except OSError as error:
        if str(error).startswith("cannot write"):
            raise
        raise OSError(f"cannot write {path}, so it is left as it was: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)

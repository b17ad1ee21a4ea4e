"""Choose among the arrays of a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path


def choose_variable(path: Path, found: Mapping[str, str], fitting: Sequence[str], wanted: str | None) -> str:
    """The wanted name, or the only one that fits. `found` describes every array in the file."""

    def listed(names: Sequence[str]) -> str:
        return ", ".join(f"{name} {found[name]}".strip() for name in names) or "no named array"

    if wanted is not None:
        if wanted.strip("/") not in found:
            raise ValueError(f"{path} has no variable {wanted!r}; it holds {listed(list(found))}")
        return wanted.strip("/")
    if len(fitting) > 1:
        raise ValueError(f"{path} holds several candidates: {listed(fitting)}; name one as the variable")
    if not fitting:
        raise ValueError(f"{path} holds no image; it has {listed(list(found))}")
    return fitting[0]

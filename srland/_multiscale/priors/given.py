"""A prior as it is given: what it holds, and its classes."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles
from ..._learner.class_ids import Label, number_names
from ..._learner.legend import Legend
from ..._scene.layout import Layout
from ..._wording import name_key, some_names
from ..portable.base import Portable
from ..portable.frozen import FrozenProcess

_MOST_CLASSES = 255
Codes = NDArray[np.uint8]  # positions among a prior's classes, counted from 1, and 0 for none


def check_classes(ids: NDArray[Any]) -> list[int]:
    if len(ids) > _MOST_CLASSES:
        raise ValueError(
            f"the prior has {len(ids):,} different values, but at most {_MOST_CLASSES} classes; a quantity, "
            "such as height, is given as an extra"
        )
    return ids.tolist()


class OldMap(NamedTuple):
    """Classes on the scenes' own pixels: all over them, or at a few points."""

    rasters: dict[str, Codes]  # by the name of each scene that has one

    def check(self, layout: Layout) -> None:
        shapes = {name: frame.shape for name, frame in zip(layout.names, layout.frames, strict=True)}
        if any(shapes.get(name) != codes.shape for name, codes in self.rasters.items()):
            raise ValueError("the prior was read for other scenes; give read_prior the scenes of the fit")


class Library(NamedTuple):
    spectra: Doubles  # (spectra, bands)
    wavelengths: Doubles | None
    codes: Codes


class OldAnswers(NamedTuple):
    """Those of a classifier or a predictor, which are at the basis of its process."""

    frozen: FrozenProcess
    labels: NDArray[Any]  # codes, or a predictor's values
    worth: Doubles


@dataclass(frozen=True, repr=False)
class Prior:
    """What `read_prior` gives, ready for `fit`."""

    content: OldMap | Library | OldAnswers
    legend: Legend

    @classmethod
    def of_portable(cls, portable: Portable[Any]) -> Self:
        frozen, _, legend, _, (labels, worth) = portable._saved
        if legend.classes:
            labels = np.searchsorted(legend.classes, labels) + 1
        elif portable._saved.head.names is None:
            labels = labels[:, 0]
        return cls(OldAnswers(frozen, labels, worth), legend)

    @property
    def kind(self) -> str:
        if isinstance(self.content, OldAnswers):
            return "classifier" if self.legend.classes else "predictor"
        return "library" if isinstance(self.content, Library) else "class map"

    def __repr__(self) -> str:
        classes, names, _ = self.legend
        subjects = [names.get(label, label) for label in classes or names]
        return f"<prior of {some_names(subjects) or 'a quantity'}>"

    def digest(self) -> str:
        """Of all that a fit takes from it."""
        digest = hashlib.sha256(repr((self.legend.classes, sorted(self.legend.names.items()))).encode())
        for array in self._arrays():
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]

    def _arrays(self) -> Iterator[NDArray[Any]]:
        match self.content:
            case OldMap(rasters):
                for name in sorted(rasters):
                    yield from (np.array(name), rasters[name])
            case Library(spectra, wavelengths, codes):
                yield from (spectra, np.array(wavelengths, np.float64), codes)
            case OldAnswers(frozen, labels, worth):
                yield from (frozen.basis, labels, worth)

    def with_legend(self, changes: Mapping[Label, Label]) -> Self:
        """Each class that is listed, by its id or its name, becomes another, or with 0 is dropped."""
        classes, names, colors = self.legend
        if not classes:
            raise ValueError("the prior is a predictor of a quantity, so it has no classes to give a legend")
        keyed = {name_key(old) if isinstance(old, str) else old: new for old, new in changes.items()}
        changed = {label: keyed.get(label, keyed.get(name_key(names.get(label, "")))) for label in classes}
        if all(new is None for new in changed.values()):
            raise ValueError(
                f"the legend lists {some_names(changes)}, none of which is in the {repr(self)[1:-1]}"
            )
        kept = [label for label, new in changed.items() if new is None]
        labels = [label if new is None else new for label, new in changed.items()]
        ids, names = number_names(labels, {label: names[label] for label in kept if label in names})
        classes = sorted(set(ids.values()) - {0})
        if not classes:
            raise ValueError("the legend drops every class of the prior")
        table = np.searchsorted([0, *classes], [0, *(ids[label] for label in labels)])
        legend = Legend(classes, names, {label: colors[label] for label in kept if label in colors})
        return replace(self, content=self._recoded(table), legend=legend)

    def _recoded(self, table: NDArray[np.intp]) -> OldMap | Library | OldAnswers:
        match self.content:
            case OldMap(rasters):
                return OldMap({name: table.astype(np.uint8)[codes] for name, codes in rasters.items()})
            case Library() as library:
                return library._replace(codes=table[library.codes].astype(np.uint8))
            case OldAnswers() as answers:
                return answers._replace(labels=table[answers.labels])

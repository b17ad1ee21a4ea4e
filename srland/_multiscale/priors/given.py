"""A prior as it is given: what it holds, and its classes."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._kernels.jit import Doubles
from ..._learner.class_ids import Label, number_names
from ..._learner.legend import Legend
from ..._scene.layout import Layout
from ..._wording import name_key, some_names
from ..heads.quantities import Limits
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
    transforms: Mapping[str, Any] = {}  # of those scenes

    def check(self, layout: Layout) -> None:
        def is_same(name: str) -> bool:
            position = layout.positions[name]
            pair = self.transforms.get(name), layout.grids[position].transform
            is_same_place = any(transform is None for transform in pair) or pair[0] == pair[1]
            return is_same_place and self.rasters[name].shape == layout.frames[position].shape

        if not all(name in layout.positions and is_same(name) for name in self.rasters):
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
    limits: Limits = Limits()


@dataclass(frozen=True, repr=False)
class Prior:
    """What `read_prior` gives, ready for `fit`."""

    content: OldMap | Library | OldAnswers
    legend: Legend
    has_chosen_ids: bool = False  # whether some classes came by name alone, so that srland numbered them

    @classmethod
    def of_portable(cls, portable: Portable[Any]) -> Self:
        frozen, head, legend, _, (labels, worth) = portable._saved
        if legend.classes:
            return cls(OldAnswers(frozen, np.searchsorted(legend.classes, labels) + 1, worth), legend)
        values = labels[:, 0] if head.names is None else labels
        return cls(OldAnswers(frozen, values, worth, head.standardisation.limits()), legend)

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
            case OldMap(rasters, _):
                for name in sorted(rasters):
                    yield from (np.array(name), rasters[name])
            case Library(spectra, wavelengths, codes):
                yield from (spectra, np.array(wavelengths, np.float64), codes)
            case OldAnswers(frozen, labels, worth, _):
                yield from (frozen.basis, labels, worth)

    def with_legend(self, changes: Mapping[Label, Label]) -> Self:
        """Each class that is listed, by its id or its name, becomes another, or with 0 is dropped.

        One that gets a new name keeps its id, and several that get the same name take the least of theirs.
        """
        classes, names, colors = self.legend
        changed = self._changed(changes)
        kept = [label for label in classes if label not in changed]
        labels = [changed.get(label, label) for label in classes]
        fixed = {label: names[label] for label in kept if label in names}
        for label, new in changed.items():
            is_new_name = isinstance(new, str) and name_key(new) not in map(name_key, fixed.values())
            if is_new_name and label and label not in labels:
                fixed[label] = str(new)
        ids, names = number_names(labels, fixed)
        classes = sorted(set(ids.values()) - {0})
        if not classes:
            raise ValueError("the legend drops every class of the prior")
        table = np.searchsorted([0, *classes], [0, *(ids[label] for label in labels)])
        legend = Legend(classes, names, {label: colors[label] for label in kept if label in colors})
        are_all_numbers = all(isinstance(changed.get(label), int) for label in self.legend.classes)
        return type(self)(self._recoded(table), legend, self.has_chosen_ids and not are_all_numbers)

    def _changed(self, changes: Mapping[Label, Label]) -> dict[int, Label]:
        """By class id. A whole legend lists classes that a scene lacks, so those alone are no slip."""
        classes, names, _ = self.legend
        if not classes:
            raise ValueError("the prior is a predictor of a quantity, so it has no classes to give a legend")
        by_name = {name_key(name): label for label, name in names.items()}
        ids = {old: by_name.get(name_key(old)) if isinstance(old, str) else old for old in changes}
        changed = {label: changes[old] for label in classes for old in changes if ids[old] == label}
        unknown = some_names(old for old in changes if ids[old] not in classes)
        unlisted = some_names(names.get(label, label) for label in classes if label not in changed)
        if not changed:
            raise ValueError(f"the legend lists {unknown}, but the prior's classes are {unlisted}")
        if unknown and unlisted:
            warn(f"the legend lists {unknown}, which the prior lacks, and leaves {unlisted} as they are")
        return changed

    def _recoded(self, table: NDArray[np.intp]) -> OldMap | Library | OldAnswers:
        match self.content:
            case OldMap(rasters, transforms):
                recoded = {name: table.astype(np.uint8)[codes] for name, codes in rasters.items()}
                return OldMap(recoded, transforms)
            case Library() as library:
                return library._replace(codes=table[library.codes].astype(np.uint8))
            case OldAnswers() as answers:
                return answers._replace(labels=table[answers.labels])

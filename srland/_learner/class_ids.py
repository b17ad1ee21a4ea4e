"""From the names of classes to their ids, which stay as they are when other classes are added."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._wording import name_key, some_names, tidy

Label = int | str
Names = Mapping[int, str]


class _Fields(NamedTuple):
    pixels: NDArray[np.int64]
    labels: NDArray[Any]
    class_names: dict[int, str]


class FieldAnswers(_Fields):
    """What `read_answers` gives, ready for `teach`. It unpacks to `pixels`, `labels` and `class_names`."""

    _areas: NDArray[np.int64] | None = None  # see `Answers`
    _numbered: Collection[int] = ()  # the ids that srland chose, for classes that came by name alone
    _quantities: Sequence[str] = ()  # their names, if the labels are measured values


def field_answers(
    *fields: Any,
    areas: NDArray[np.int64] | None,
    numbered: Collection[int] = (),
    quantities: Sequence[str] = (),
) -> FieldAnswers:
    answers = FieldAnswers(*fields)
    answers._areas = areas
    answers._numbered = numbered
    answers._quantities = quantities
    return answers


def has_chosen_ids(answers: FieldAnswers) -> bool:
    return bool(answers._numbered)


def number_names(
    labels: Sequence[Label], fixed: Names, taken: Iterable[int] = (), earlier: Mapping[int, str] = {}
) -> tuple[dict[Label, int], dict[int, str]]:
    """Each label's id, and the names by id.

    A name, as first spelt, keeps its `earlier` id if that is free. The others get the ids after every one in
    use, in alphabetical order.
    """
    names = dict(fixed)
    labels = list(dict.fromkeys(labels))
    ids = {name_key(name): value for value, name in names.items()}
    spellings = {name_key(label): label for label in labels[::-1] if isinstance(label, str)}
    in_use = {*names, *taken, *(label for label in labels if isinstance(label, int))}
    earlier_ids = {name_key(name): value for value, name in earlier.items() if value not in in_use}
    for key in sorted(set(spellings) - set(ids)):
        ids[key] = earlier_ids.get(key) or max([0, *in_use, *names, *earlier]) + 1
        names[ids[key]] = spellings[key]
    return {label: ids[name_key(label)] if isinstance(label, str) else label for label in labels}, names


def with_later_names(names: Names, later: Names) -> dict[int, str]:
    keys = set(map(name_key, later.values()))
    return {label: name for label, name in names.items() if name_key(name) not in keys} | dict(later)


def as_label(value: Any) -> Label:
    if not isinstance(value, str):
        if isinstance(value, Real) and float(value).is_integer():
            return int(float(value))
        raise ValueError(f'a label is {value!r}; leave out a place that was not visited, or give it "?"')
    text = tidy(value)
    if not text:
        raise ValueError('a label is empty; leave out a place that was not visited, or give it "?"')
    return 0 if text == "?" else int(text) if text.isdecimal() else text


def by_name(pixels: Any, labels: Any) -> FieldAnswers:
    """From labels that may be names."""
    if np.asarray(labels).dtype.kind not in "OUT":
        return FieldAnswers(pixels, labels, {})
    listed = np.asarray(labels, object)
    parsed = list(map(as_label, listed.ravel().tolist()))
    ids, names = number_names(parsed, {})
    if names and (numbers := [label for label in ids if label and isinstance(label, int)]):
        raise ValueError(
            f"the labels mix names ({some_names(names.values())}) with numbers ({some_names(numbers)}); "
            "give every class by its name, or every one by its number"
        )
    values = np.array([ids[label] for label in parsed], np.int64).reshape(listed.shape)
    return field_answers(pixels, values, names, areas=None, numbered=set(names))


def adopted(
    answers: FieldAnswers, known: Names, taught: Collection[int], of_prior: Collection[int] = ()
) -> tuple[Any, dict[int, str]]:
    """Their labels by the ids of a learner, and all its names from then on.

    It has the `known` names, and answers of the `taught` classes at other pixels. A new name takes no id
    that is a prior's, unless the answers state it.
    """
    if answers._numbered and taught and not known:
        raise ValueError(
            f"the model holds answers by number ({some_names(taught)}), so their classes cannot be matched "
            "with names; use numbers, or give every answer again by name, or first set its class_names"
        )
    stated = {value: name for value, name in answers.class_names.items() if value not in answers._numbered}
    stated_keys = set(map(name_key, stated.values()))
    names = {
        value: name
        for value, name in known.items()
        if value in taught or not (value in stated or name_key(name) in stated_keys)
    }
    ids = {name_key(name): value for value, name in names.items()}
    in_use = {*taught, *of_prior}
    labels = np.array(answers.labels)
    for value, name in sorted(answers.class_names.items()):
        if name_key(name) not in ids:
            is_free = value not in names and (value in stated or value not in in_use)
            spare = max([*names, *in_use, *np.setdiff1d(answers.labels, list(answers._numbered)), 0]) + 1
            ids[name_key(name)] = value if is_free else int(spare)
            names[ids[name_key(name)]] = name
        labels[answers.labels == value] = ids[name_key(name)]
    return labels, dict(sorted(names.items()))

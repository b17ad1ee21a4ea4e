"""The public surface as plain data, and what a later one has lost of an earlier one.

To record a release: python -m tests.surface > tests/data/surface-<commit>.json
"""

import argparse
import dataclasses
import inspect
import json
import tempfile
from contextlib import redirect_stdout
from inspect import Parameter
from pathlib import Path

import numpy as np

import srland
from srland._cli.arguments import make_parser
from tests.helpers import fields

# Users get these from calls and do not construct them, so their constructors may change.
_RETURNED = (
    srland.Assessment,
    srland.Classifier,
    srland.Page,
    srland.Predictor,
    srland.QuantityAssessment,
    srland.QuantityScore,
    srland.Sample,
    srland.Score,
)


def _public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def parameters(function):
    traits = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        has_default = parameter.default is not Parameter.empty
        is_variadic = parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if not name.startswith("_"):
            traits[name] = {
                "position": position if parameter.kind < Parameter.KEYWORD_ONLY else None,
                "keyword": parameter.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY),
                "required": not has_default and not is_variadic,
                "default": repr(parameter.default) if has_default else None,
            }
    return traits


def _callables():
    for module in (srland, srland.plot, srland.datasets):
        for name in module.__all__:
            thing = getattr(module, name)
            path = f"{module.__name__}.{name}"
            if inspect.isclass(thing) and issubclass(thing, Exception):
                yield path, {base.__name__: {} for base in thing.__mro__}
                continue
            yield path, parameters(thing) if callable(thing) and thing not in _RETURNED else {}
            for member in _public(thing) if inspect.isclass(thing) else ():
                value = getattr(thing, member)
                yield f"{path}.{member}", parameters(value) if inspect.isfunction(value) else {}


def _results_of_quantities(cube):
    depth = cube[:, :, 0].astype(float)
    regressor = srland.MultiscaleRegressor().fit(cube)
    plots = regressor.query(20)
    regressor.teach(plots, depth[*plots.T])
    sample = srland.draw_sample(regressor.predict(), 40, quantity=True)
    return {
        "MultiscaleRegressor.fit": regressor,
        "cross_validate": srland.cross_validate(regressor),
        "assess_quantity": srland.assess_quantity(regressor.predict(), sample, depth[*sample.pixels.T]),
    }


def _results():
    """The attributes of what calls return. A tuple can be unpacked, so its length and order count too."""
    cube, truth = fields()
    learner = srland.MultiscaleLand().fit(cube).teach([[1, 1], [2, 2], [3, 3], [1, 25]], [1, 1, 3, 3])
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "a.npy"), cube)
        Path(folder, "a.csv").write_text("row,col,label\n1,1,ash\n")
        scene = srland.read_scene(Path(folder, "a.npy"))
        assessment = srland.assess([1, 1], [1, 1], [1, 1], {1: 9})
        results = {
            "read_scene": scene,
            "read_answers": srland.read_answers(Path(folder, "a.csv"), scene),
            "draw_sample": srland.draw_sample(truth, 6),
            "assess": assessment,
            "assess().overall_accuracy": assessment.overall_accuracy,
            "score": srland.score(truth, truth),
            "suspect_answers": learner.suspect_answers()[0],
            "MultiscaleLand.fit": learner,
            "MultiscaleLand.classifier": learner.classifier(),
            "SRLand.fit": srland.SRLand().fit(cube),
        }
        results |= _results_of_quantities(cube)
        with redirect_stdout(None), srland.label(learner, Path(folder, "b.csv"), port=0) as results["label"]:
            pass
    for kind in ("MultiscaleLand", "MultiscaleRegressor"):
        yield f"{kind}.to_xarray()", {name: {} for name in results[f"{kind}.fit"].to_xarray().data_vars}
    for call, result in results.items():
        if isinstance(result, tuple):
            yield f"{call}()", {"unpacks to": {"order": list(result._fields)}}
        names = (
            [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
        )
        for name in {*names, *_public(result)}:
            if not name.startswith("_"):
                yield f"{call}().{name}", {}


def options(parser):
    return {
        flag: {
            "required": action.required,
            "default": repr(action.default).replace("WindowsPath", "PosixPath"),
            "takes": action.nargs,
            "repeats": isinstance(action, argparse._AppendAction),
            "choices": list(action.choices or ()),
        }
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def _commands():
    parser = make_parser()
    yield "srland", options(parser)
    (commands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield f"srland {name}", options(command)


def describe():
    """{name: {argument: {trait: value}}}."""
    return dict(sorted([*_callables(), *_results(), *_commands()], key=lambda entry: entry[0]))


def _keeps(trait, old, new):
    if trait == "choices":
        return not new or (bool(old) and set(old) <= set(new))
    return old == new or (trait == "position" and old is None)


def losses(released, current):
    """Each way in which a program written against `released` could break."""
    lost = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        old = released[name]
        new = current[name]
        lost += [f"{name} has lost {argument}" for argument in old if argument not in new]
        lost += [
            f"{name} now requires {argument}"
            for argument in new
            if argument not in old and new[argument].get("required")
        ]
        lost += [
            f"{name}: the {trait} of {argument} was {value} but is {new[argument][trait]}"
            for argument in old.keys() & new.keys()
            for trait, value in old[argument].items()
            if not _keeps(trait, value, new[argument][trait])
            and not (old[argument].get("required") and _eased(trait))
        ]
    return sorted(lost)


def _eased(trait):
    """What may change in an argument that had to be given: it may become optional."""
    return trait in ("required", "default")


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in describe().items())
    print("{\n" + ",\n".join(lines) + "\n}")

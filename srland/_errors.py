"""The kinds of failure that a program can tell apart.

Code within the package raises Python's own errors, as do the libraries under it. An error takes the kind of
the innermost step that it leaves, and stays the ValueError, TypeError or OSError that it was.
"""

from collections.abc import Iterator
from contextlib import contextmanager


class SrlandWarning(UserWarning):
    """The category of all of srland's warnings."""


class SrlandError(Exception):
    """Any failure that comes from what srland was given. A bad argument is none of the kinds below."""


class SceneError(SrlandError, ValueError):
    """A scene cannot be read, or fitted."""


class AnswerError(SrlandError, ValueError):
    """Answers cannot be read or taught, or there are none to map from."""


class ModelError(SrlandError, ValueError):
    """A saved model or classifier is damaged, is from a later release, or is not one."""


class MismatchError(SrlandError, ValueError):
    """A scene is not the one that a model was fitted on, or lacks a classifier's bands, extras or units."""


class NotFittedError(SrlandError, ValueError, AttributeError):
    """A learner has no scene yet. It is an AttributeError so that `hasattr(learner, "classes_")` is False."""


class FileError(SrlandError, OSError):
    """A file is missing, cannot be reached or written, or is in the way."""


class ArgumentError(SrlandError, ValueError): ...


class ArgumentTypeError(SrlandError, TypeError): ...


class MissingFileError(FileError, FileNotFoundError): ...


class ExistingFileError(FileError, FileExistsError): ...


class ForbiddenFileError(FileError, PermissionError): ...


class FolderError(FileError, IsADirectoryError): ...


class NoFolderError(FileError, NotADirectoryError): ...


_OTHERS: list[type[Exception]] = [ArgumentTypeError, FileError, *FileError.__subclasses__()]
_KINDS = {kind.__bases__[-1]: kind for kind in _OTHERS}  # by the error of Python's own that each is


@contextmanager
def failing_as(kind: type[ValueError] = ArgumentError) -> Iterator[None]:
    """A plain ValueError becomes this kind. A subclass, such as a callback's own, is left alone."""
    try:
        yield
    except (ValueError, TypeError, OSError) as error:
        new_class = kind if type(error) is ValueError else _KINDS.get(type(error))
        if new_class is None:
            raise
        new = new_class(*error.__reduce__()[1])  # Those arguments include any file's name.
        if isinstance(error, OSError) and isinstance(new, OSError):
            new.errno = error.errno
        raise new.with_traceback(error.__traceback__) from error.__cause__

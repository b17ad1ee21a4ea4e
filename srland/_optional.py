"""Optional dependencies, imported on use."""

from importlib import import_module
from typing import Any

# What to import and what to install, where those are not the first part of a module's name.
_PACKAGES = {"PIL": ("PIL", "pillow"), "xstatic.pkg.leaflet": ("xstatic.pkg.leaflet", "XStatic-Leaflet")}


def missing_extra(package: str, extra: str, purpose: str) -> ImportError:
    return ImportError(
        f"{purpose} needs {package}; install it with `pip install {package}`, "
        f"or with `pip install '.[{extra}]'` in srland's source folder"
    )


def require(module: str, extra: str, purpose: str) -> Any:
    """Import a module, or say how to install it."""
    root, package = _PACKAGES.get(module, (module.partition(".")[0],) * 2)
    try:
        import_module(root)
    except ModuleNotFoundError as error:
        raise missing_extra(package, extra, purpose) from error
    return import_module(module)

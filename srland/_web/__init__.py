"""The labelling page: a thin server, and its static files."""

from pathlib import Path

from .._optional import require

_NEEDED = ("starlette", "uvicorn", "PIL", "rasterio", "shapely", "xstatic.pkg.leaflet")


def check_page(sheet: Path) -> None:
    """Before any other module of the page is imported."""
    for module in _NEEDED:
        require(module, "web", "the labelling page")
    if sheet.suffix.lower() not in (".csv", ".tsv"):
        raise ValueError(
            f"the page writes a .csv, not {sheet}; give a file of another kind with --labels (labels= in "
            "Python)"
        )

"""Points and polygons on the test scenes' grid, in any format and coordinate system."""

import numpy as np
import pyogrio.raw
import shapely

from srland._scene.geo.coordinates import reproject

UTM = "EPSG:32633"


def in_crs(shape, crs):
    """From (column, row)."""
    return shapely.transform(
        shape,
        lambda points: np.transpose(
            reproject(UTM, crs, 380000 + 30 * points[:, 0], 5820000 - 30 * points[:, 1])
        ),
    )


def point(row, column):
    return shapely.Point(column + 0.5, row + 0.5)


def box(top, bottom, left, right):
    return shapely.box(left, top, right, bottom)


def vector(path, shapes, crs="EPSG:4326", options=None, **fields):
    shapes = shapely.to_wkb([shape and in_crs(shape, crs) for shape in shapes])
    columns = [np.array(values, object if isinstance(values[0], str) else None) for values in fields.values()]
    options = {"geometry_type": "Unknown", "crs": crs} | (options or {})
    pyogrio.raw.write(path, shapes, columns, list(fields), **options)
    return path

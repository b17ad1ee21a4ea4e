from tests.helpers import run_python
from tests.io.servers import served

CONVERT = """
from srland._scene.geo.coordinates import LON_LAT, reproject
print(reproject(LON_LAT, "EPSG:2263", [-73.943], [40.7156])[0].round(-3))
"""


def test_a_grid_that_proj_cannot_fetch_is_named_as_the_cause(tmp_path):
    with served(tmp_path) as address:
        folders = {"PROJ_NETWORK_ENDPOINT": address, "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}
        assert "PROJ_NETWORK to OFF" in run_python(CONVERT, False, PROJ_NETWORK="ON", **folders).stderr
        assert run_python(CONVERT, PROJ_NETWORK="OFF", **folders).stdout.strip() == "[1000000.]"

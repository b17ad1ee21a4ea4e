"""A series from several sensors, with one wavelength and one unit for the bands that correspond."""

from dataclasses import replace

import numpy as np

from ..._scene.clouds import with_gaps
from ..._scene.packing import with_packing
from ..._scene.scene import Scene, Sensor, metadata
from .products.steps import scaled

SENSORS = ("MSI", "HLS", "OLI", "TM")  # The first that is there gives its wavelengths and its unit.
# In nanometres: blue, green, red, near infrared, cirrus, and both of short-wave infrared.
_SPANS = ((470, 500), (550, 570), (650, 670), (820, 870), (1370, 1380), (1600, 1660), (2180, 2220))


def _in_units(image: Scene, sensor: Sensor, lead: Sensor) -> Scene:
    """With its values as the lead sensor stores them."""
    if sensor.name == lead.name or (sensor.scale, sensor.offset) == (lead.scale, lead.offset):
        return image
    image = with_gaps(image)
    data = scaled(image.data, sensor.scale / lead.scale, (sensor.offset - lead.offset) / lead.scale, np.isnan)
    return with_packing(replace(image, data=data), lead.scale, lead.offset)


def harmonised(images: list[Scene], lead_sensor: str | None) -> list[Scene]:
    """Of Sentinel-2's two bands in the near infrared, the narrow one is Landsat's, if it is there."""
    sensors = [sensor for image in images if (sensor := metadata(image).sensor)]
    if len(sensors) < len(images) or len({sensor.name for sensor in sensors}) == 1:
        return images
    order = sorted(SENSORS, key=lambda name: name != lead_sensor)
    centres = {name: set[float]() for name in order}
    for image, sensor in zip(images, sensors, strict=True):
        centres[sensor.name].update(np.asarray(image.wavelengths))
    shared = dict[tuple[str, float], float]()  # by a sensor and its own wavelength
    for low, high in _SPANS:
        within = {name: [centre for centre in centres[name] if low <= centre <= high] for name in centres}
        if longest := [(name, max(within[name])) for name in within if within[name]]:
            shared |= dict.fromkeys(longest, longest[0][1])
    lead = min(sensors, key=lambda sensor: order.index(sensor.name))
    alike = []
    for image, sensor in zip(images, sensors, strict=True):
        wavelengths = [shared.get((sensor.name, centre), centre) for centre in np.asarray(image.wavelengths)]
        alike.append(replace(_in_units(image, sensor, lead), wavelengths=np.array(wavelengths)))
    return alike

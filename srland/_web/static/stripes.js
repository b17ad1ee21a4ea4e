// Stripes over any grey class, which would otherwise look like the scene with no map on it.

import * as L from "./leaflet/leaflet-src.esm.js";

// The four bytes of each pixel as one number.
const words = (bytes) => new Uint32Array(bytes.buffer);
const wordOf = (color) => words(Uint8Array.from(`${color}ff`.match(/\w\w/g), (hex) => parseInt(hex, 16)))[0];

export class Stripes {
  canvas = document.createElement("canvas");
  layer = L.svgOverlay(this.canvas, L.latLngBounds([0, 0], [1, 1]), { className: "stripes" });

  constructor(map) {
    this.map = map;
  }

  // It is white on the grey classes of `source`, and the style sheet cuts that into stripes.
  show(source, bounds, classes) {
    const greys = classes
      .filter(({ isGrey, isRemoved }) => isGrey && !isRemoved)
      .map(({ color }) => wordOf(color));
    if (!greys.length) return void this.layer.remove();
    const { width, height } = source;
    const image = source.getContext("2d").getImageData(0, 0, width, height);
    const white = wordOf("#ffffff");
    const pixels = words(image.data);
    pixels.set(pixels.map((pixel) => (greys.includes(pixel) ? white : 0)));
    Object.assign(this.canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
    this.layer.setBounds(bounds).addTo(this.map).bringToFront();
  }
}

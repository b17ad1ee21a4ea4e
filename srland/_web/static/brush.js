// The brush and the eraser: from a drag of the pointer to a path of pixels.

import { $ } from "./dom.js";
import * as L from "./leaflet/leaflet-src.esm.js";

const WIDTHS = [1, 3, 5, 7, 11, 15, 23, 31, 45, 61]; // Odd, so that a stroke is centred on a pixel.
const MOST_POINTS = 3000; // A longer stroke would not fit in a request, so it goes on as a new one.
const STYLE = { pane: "outline", interactive: false };

export class Brush {
  color = null; // None while another tool is in use.
  stroke = null;

  // `onStart` gives a function for the stroke, which resolves once that is shown as an answer, or refused.
  constructor(viewer, onStart) {
    Object.assign(this, { viewer, onStart, map: viewer.map });
    this.cursor = L.circle([0, 0], { ...STYLE, radius: 1, color: "#fff", weight: 1.5, fillOpacity: 0.35 });
    Object.assign($("width"), { max: WIDTHS.length - 1, oninput: () => this.widen(0) });
    const stage = this.map.getContainer();
    const listen = (type, action) => stage.addEventListener(type, (event) => this.color && action(event));
    listen("pointerdown", (event) => {
      stage.setPointerCapture(event.pointerId);
      if (event.button === 0 && !event.shiftKey) this.begin(event);
    });
    listen("pointermove", (event) => this.move(event));
    listen("pointerup", (event) => this.stroke && this.finish(event));
    listen("pointercancel", () => this.cancel());
    listen("pointerleave", () => this.cursor.remove());
    listen("contextmenu", (event) => event.preventDefault());
    this.widen(0);
  }

  get width() {
    return WIDTHS[$("width").value];
  }

  widen(by) {
    $("width").value = Number($("width").value) + by;
    $("width-text").textContent = `${this.width} px`;
    this.cursor.setRadius(this.width / 2);
  }

  use(color) {
    this.color = color;
    $("width-label").hidden = !color;
    this.map.getContainer().classList.toggle("painting", Boolean(color));
    this.map.dragging[color ? "disable" : "enable"]();
    if (color) return void this.cursor.setStyle({ fillColor: color });
    this.cursor.remove();
    this.cancel();
  }

  pixelOf(event) {
    return this.viewer.toPlace(this.map.mouseEventToLatLng(event)).map(Math.floor);
  }

  begin(event) {
    this.cancel();
    const [pixel, { width, color }] = [this.pixelOf(event), this];
    const weight = Math.max(1, width * 2 ** this.map.getZoom());
    const centre = this.viewer.centreOf(pixel);
    const line = L.polyline([centre, centre], { ...STYLE, color, weight, opacity: 0.6 }).addTo(this.map);
    this.stroke = { line, take: this.onStart(), width, path: [pixel], scene: this.viewer.position };
  }

  move(event) {
    const pixel = this.pixelOf(event);
    this.cursor.setLatLng(this.viewer.centreOf(pixel)).addTo(this.map);
    if (this.stroke) {
      this.extend(pixel, this.stroke.width / 8);
      if (this.stroke.path.length < MOST_POINTS) return;
      this.finish(event);
      this.begin(event);
    } else if (event.buttons) this.map.panBy([-event.movementX, -event.movementY], { animate: false });
  }

  extend(pixel, least) {
    const [row, column] = this.stroke.path.at(-1);
    if (Math.hypot(pixel[0] - row, pixel[1] - column) <= least) return;
    this.stroke.path.push(pixel);
    this.stroke.line.addLatLng(this.viewer.centreOf(pixel));
  }

  async finish(event) {
    this.extend(this.pixelOf(event), 0);
    const { line, take, ...stroke } = this.stroke;
    this.stroke = null;
    await take(stroke);
    line.remove();
  }

  cancel() {
    this.stroke?.line.remove();
    this.stroke = null;
  }
}

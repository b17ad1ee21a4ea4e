// The picture of one scene, and all that lies over it. A place here is [row, column].

import { address } from "./api.js";
import * as L from "./leaflet/leaflet-src.esm.js";
import { Stripes } from "./stripes.js";

const TILE = 256; // as the style sheet has it too
const OVERLAP = 2; // Without it, a seam shows wherever a tile ends within a pixel of the screen.
const CLOSE_ZOOM = 3;

export class Viewer {
  position = null; // of the scene that is shown

  constructor(survey, { onClick, onMove }) {
    this.survey = survey;
    this.map = L.map("map", {
      crs: L.CRS.Simple,
      minZoom: -16,
      maxZoom: 8,
      zoomSnap: 0,
      wheelPxPerZoomLevel: 40,
      attributionControl: false,
      zoomControl: false,
      keyboard: false,
      doubleClickZoom: false,
      fadeAnimation: false,
      boxZoom: false,
    });
    this.map.createPane("marks").style.zIndex = 450;
    this.map.createPane("outline").style.zIndex = 460;
    this.renderer = L.canvas({ pane: "marks" });
    this.marks = L.layerGroup().addTo(this.map);
    this.outline = L.layerGroup().addTo(this.map);
    this.ring = L.marker([0, 0], {
      icon: L.divIcon({ className: "ring", iconSize: [22, 22] }),
      interactive: false,
      keyboard: false,
    });
    this.canvas = document.createElement("canvas");
    this.overlay = L.svgOverlay(this.canvas, L.latLngBounds([0, 0], [1, 1]), { className: "overlay" });
    this.stripes = new Stripes(this.map);
    this.map.on("click", ({ latlng }) => onClick(this.toPlace(latlng)));
    this.map.on("moveend", onMove);
    new ResizeObserver(() => this.map.invalidateSize()).observe(this.map.getContainer());
  }

  showScene(position, look) {
    for (const layer of [this.tiles, this.ring]) layer?.remove();
    this.marks.clearLayers();
    this.clearOverlay();
    Object.assign(this, { position, scene: this.survey.scenes[position], points: [], tiles: null });
    // For rows and for columns, −1 if they run against the screen, so that north is upwards.
    this.ways = this.scene.flips.map((isFlipped) => (isFlipped ? -1 : 1));
    this.bounds = L.latLngBounds([0, 0], this.toLatLng([this.scene.rows, this.scene.columns]));
    this.map.setMaxBounds(null).setMinZoom(-16);
    this.showWhole();
    this.map.setMinZoom(this.map.getZoom() - 1).setMaxBounds(this.bounds.pad(1));
    this.setLook(look);
  }

  toLatLng([row, column]) {
    return [-row * this.ways[0], column * this.ways[1]];
  }

  toPlace({ lat, lng }) {
    return [-lat * this.ways[0], lng * this.ways[1]];
  }

  centreOf([row, column]) {
    return this.toLatLng([row + 0.5, column + 0.5]);
  }

  showWhole() {
    this.map.fitBounds(this.bounds, { padding: [10, 10], animate: false });
  }

  showClose(place, zoom = Math.max(CLOSE_ZOOM, this.map.getBoundsZoom(this.bounds) + 1.5)) {
    this.map.setView(this.centreOf(place), zoom, { animate: false });
  }

  setLook(look) {
    if (this.tiles && JSON.stringify(look) === JSON.stringify(this.look)) return;
    this.look = look;
    const [old, scene, { finest }] = [this.tiles, this.position, this.survey.backdrops[look.backdrop]];
    const zooms = { minZoom: -16, maxNativeZoom: -finest || 0 };
    const stride = TILE - OVERLAP;
    this.tiles = L.tileLayer("", { tileSize: stride, bounds: this.bounds, ...zooms });
    const start = (index, axis) => (this.ways[axis] > 0 ? index * stride : -index * stride - TILE);
    this.tiles.getTileUrl = ({ x, y, z }) =>
      address("picture", { scene, top: start(y, 0), left: start(x, 1), side: TILE, zoom: -z, ...look });
    this.tiles.once("load remove", () => old?.remove()).addTo(this.map);
  }

  // The pixels on screen, with a step that gives no more of them than the screen has. Null if there are none.
  view() {
    const seen = this.map.getBounds();
    const step = Math.max(1, Math.ceil(2 ** -this.map.getZoom() - 0.01));
    const corners = [seen.getNorthWest(), seen.getSouthEast()].map((corner) => this.toPlace(corner));
    const span = (axis, size) => {
      const edges = corners.map((corner) => corner[axis]);
      const start = Math.floor(Math.min(...edges) / step) * step;
      return [Math.max(0, start), Math.min(size, Math.ceil(Math.max(...edges)))];
    };
    const [[top, bottom], [left, right]] = [span(0, this.scene.rows), span(1, this.scene.columns)];
    return top < bottom && left < right ? { scene: this.position, top, bottom, left, right, step } : null;
  }

  showOverlay(image, { top, left, step }, classes) {
    const [{ width, height }, [down, across]] = [image, this.ways];
    const context = Object.assign(this.canvas, { width, height }).getContext("2d");
    context.setTransform(across, 0, 0, down, across < 0 ? width : 0, down < 0 ? height : 0);
    context.drawImage(image, 0, 0);
    const corner = [top + image.height * step, left + image.width * step];
    this.overlay.setBounds(L.latLngBounds(this.toLatLng([top, left]), this.toLatLng(corner))).addTo(this.map);
    this.stripes.show(this.canvas, this.overlay.getBounds(), classes);
  }

  clearOverlay() {
    this.canvas.dataset.query = "";
    this.overlay.remove();
    this.stripes.layer.remove();
  }

  // Under a map the scene turns grey, so that each class keeps the colour that it has in the list.
  setOpacity(opacity, isShown, hasMap) {
    for (const layer of [this.overlay, this.stripes.layer]) layer.setOpacity(opacity);
    this.map.getPane("tilePane").style.filter =
      isShown && hasMap ? `grayscale(${Math.min(1, 3 * opacity)})` : "";
    this.map.getContainer().classList.toggle("bare", !isShown);
  }

  showAnswers({ points, polygons }, classes) {
    this.points = points;
    const shared = { renderer: this.renderer, interactive: false };
    const colorOf = (position) => classes[position]?.color ?? "#777777";
    this.marks.clearLayers();
    for (const [rings, position] of polygons) {
      const style = { color: "#fff", weight: 1.5, fillColor: colorOf(position), fillOpacity: 0.45 };
      L.polygon(
        rings.map((ring) => ring.map((corner) => this.toLatLng(corner))),
        { ...shared, ...style },
      ).addTo(this.marks);
    }
    for (const [row, column, position] of points) {
      const style = {
        radius: 3.5,
        color: "#fff",
        weight: 1.25,
        fillColor: colorOf(position),
        fillOpacity: position < 0 ? 0 : 1, // "Could not tell" is hollow.
      };
      L.circleMarker(this.centreOf([row, column]), { ...shared, ...style }).addTo(this.marks);
    }
  }

  // The marked answer under a click, if any. From afar, a mark covers many pixels.
  answerNear([down, across]) {
    const gap = ([row, column]) => Math.hypot(row + 0.5 - down, column + 0.5 - across);
    const nearest = this.points.reduce(
      (best, point) => (gap(point) < gap(best) ? point : best),
      [Infinity, Infinity],
    );
    return gap(nearest) < Math.max(0.5, 5 * 2 ** -this.map.getZoom()) ? nearest.slice(0, 2) : null;
  }

  // Rings the pixel. To follow is to keep it in the middle, at any zoom that is closer than the whole scene's.
  // Otherwise it pans only if the pixel is out of sight.
  pointAt(place, isFollowing) {
    if (!place) return void this.ring.remove();
    const isNew = !this.map.hasLayer(this.ring) || !this.ring.getLatLng().equals(this.centreOf(place));
    this.ring.setLatLng(this.centreOf(place)).addTo(this.map);
    const seen = this.map.getBounds();
    if (isNew && isFollowing)
      this.showClose(place, seen.contains(this.bounds) ? undefined : this.map.getZoom());
    else if (isNew && !seen.contains(this.centreOf(place)))
      this.map.panTo(this.centreOf(place), { animate: false });
  }

  showCorners(corners) {
    const style = { pane: "outline", interactive: false, color: "#ffd84d", weight: 2 };
    this.outline.clearLayers();
    L.polygon(
      corners.map((corner) => this.toLatLng(corner)),
      { ...style, fillOpacity: 0.2 },
    ).addTo(this.outline);
    for (const corner of corners)
      L.circleMarker(this.toLatLng(corner), { ...style, radius: 3, fillOpacity: 1 }).addTo(this.outline);
  }
}

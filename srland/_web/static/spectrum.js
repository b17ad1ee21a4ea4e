// A pixel's spectrum, over each class's median.

import { $ } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, FOOT, EDGE] = [232, 132, 6, 18, 6];

function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function scale(values, from, to) {
  const known = values.filter((it) => it !== null);
  const [low, high] = [
    known.reduce((a, b) => Math.min(a, b), Infinity),
    known.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  return {
    low,
    high,
    place: (value) => (from + ((to - from) * (value - low)) / (high - low || 1)).toFixed(1),
  };
}

const short = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(4))) : "");

export function drawSpectrum(scene, classes, { spectrum, classSpectra }) {
  const along = scene.wavelengths ?? spectrum.map((_, band) => band);
  const x = scale(along, LEFT, WIDTH - EDGE);
  const y = scale([spectrum, ...Object.values(classSpectra)].flat(), HEIGHT - FOOT, EDGE);
  // A line breaks at a missing band, and where a spectrometer skips or repeats wavelengths.
  const usual = (x.high - x.low) / along.length;
  const isJoined = (values, at) =>
    at > 0 &&
    values[at - 1] !== null &&
    (along.length < 20 || Math.abs(along[at] - along[at - 1]) < 8 * usual);
  const step = (values, at) =>
    `${isJoined(values, at) ? "L" : "M"}${x.place(along[at])} ${y.place(values[at])}h0`;
  const line = (values, style) =>
    shape("path", { d: values.map((it, at) => (it === null ? "" : step(values, at))).join(""), ...style });
  const base = HEIGHT - 5;
  $("spectrum").replaceChildren(
    ...Object.entries(classSpectra).map(([at, values]) =>
      line(values, { stroke: classes[at].color, opacity: 0.8, "data-class": at }),
    ),
    line(spectrum, { stroke: "#fff", "stroke-width": 1.6 }),
    shape("text", { x: LEFT, y: base }, short(x.low)),
    shape(
      "text",
      { x: WIDTH / 2, y: base, "text-anchor": "middle" },
      scene.wavelengths ? (scene.units ?? "wavelength") : "band",
    ),
    shape("text", { x: WIDTH - EDGE, y: base, "text-anchor": "end" }, short(x.high)),
    shape("text", { x: WIDTH - EDGE, y: 14, "text-anchor": "end" }, `${short(y.low)} to ${short(y.high)}`),
  );
}

// Dims every class's line but one. With null, all are alike again.
export function singleOut(position) {
  for (const path of $("spectrum").querySelectorAll("[data-class]")) {
    path.setAttribute(
      "opacity",
      position === null ? 0.8 : Number(path.dataset.class) === position ? 1 : 0.08,
    );
  }
}

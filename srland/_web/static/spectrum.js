// A pixel's spectrum, or its curve over time, over each class's median.

import { $ } from "./dom.js";
import { showDate, shownDate } from "./look.js";

const [WIDTH, HEIGHT, LEFT, HEAD, FOOT, EDGE] = [312, 124, 6, 18, 18, 6];

function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function scale(values, from, to) {
  const known = values.filter((value) => value !== null);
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

// Its line breaks at a missing band, and where a spectrometer skips or repeats wavelengths.
function byWavelength({ wavelengths, units }, count) {
  const bands = [...Array(count).keys()];
  const along = wavelengths ?? bands;
  const { low, high } = scale(along, 0, 1);
  const isJoined = (values, at) =>
    values[at - 1] !== null &&
    (count < 20 || Math.abs(along[at] - along[at - 1]) < (8 * (high - low)) / count);
  const titles = [short(low), wavelengths ? (units ?? "wavelength") : "band", short(high)];
  return { bands, along, isJoined, titles };
}

// Its line goes on across a gap, such as a cloud.
function byDate({ dates, names }) {
  const bands = [...dates.keys()].filter((band) => names[band] === $("curve").value);
  bands.sort((a, b) => dates[a].localeCompare(dates[b]));
  const along = bands.map((band) => Date.parse(dates[band]));
  const middle = new Date((along[0] + along.at(-1)) / 2).toISOString().slice(0, 10);
  return { bands, along, isJoined: () => true, titles: [dates[bands[0]], middle, dates[bands.at(-1)]] };
}

// A dot for each date that has a value, and a rule at the date that is shown. A click shows another.
function dateMarks(dates, x, points) {
  const rule = shownDate() ? `M${x.place(Date.parse(shownDate()))} ${HEAD}V${HEIGHT - FOOT}` : "";
  $("spectrum").onclick = ({ clientX, clientY }) => {
    const at = new DOMPoint(clientX, clientY).matrixTransform($("spectrum").getScreenCTM().inverse()).x;
    const gap = (date) => Math.abs(x.place(Date.parse(date)) - at);
    showDate(dates.reduce((best, date) => (gap(date) < gap(best) ? date : best)));
  };
  return [
    shape("path", { d: rule, stroke: "#ffd84d", class: "rule" }),
    shape("text", { x: LEFT, y: HEAD - 5, class: "shown-date" }, shownDate()),
    shape("path", { d: points.map(({ at }) => `M${at}h0`).join(""), stroke: "#fff", "stroke-width": 4 }),
  ];
}

export function drawSpectrum(survey, classes, { spectrum, classSpectra }) {
  const { series } = survey;
  const { bands, along, isJoined, titles } = series ? byDate(series) : byWavelength(survey, spectrum.length);
  const shown = (values) => bands.map((band) => values[band]);
  const x = scale(along, LEFT, WIDTH - EDGE);
  const y = scale([spectrum, ...Object.values(classSpectra)].flatMap(shown), HEIGHT - FOOT, HEAD);
  const points = (values) =>
    values.flatMap((value, index) =>
      value === null ? [] : { index, at: `${x.place(along[index])} ${y.place(value)}` },
    );
  const line = (values, style) => {
    const steps = points(values).map(
      ({ index, at }, n) => `${n && isJoined(values, index) ? "L" : "M"}${at}h0`,
    );
    return shape("path", { d: steps.join(""), ...style });
  };
  const base = HEIGHT - 5;
  const dates = series && shown(series.dates);
  $("spectrum").replaceChildren(
    ...Object.entries(classSpectra).map(([at, values]) =>
      line(shown(values), { stroke: classes[at].color, opacity: 0.8, "data-class": at }),
    ),
    line(shown(spectrum), { stroke: "#fff", "stroke-width": 1.6, class: "own" }),
    ...(series ? dateMarks(dates, x, points(shown(spectrum))) : []),
    shape("text", { x: LEFT, y: base }, titles[0]),
    shape("text", { x: WIDTH / 2, y: base, "text-anchor": "middle" }, titles[1]),
    shape("text", { x: WIDTH - EDGE, y: base, "text-anchor": "end" }, titles[2]),
    shape(
      "text",
      { x: WIDTH - EDGE, y: HEAD - 5, "text-anchor": "end" },
      `${short(y.low)} to ${short(y.high)}`,
    ),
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

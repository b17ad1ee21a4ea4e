// The bar under the picture: which picture, date and bands are shown, and what lies over them.

import { $, make } from "./dom.js";

const CHANNELS = ["red", "green", "blue"];
const fields = $("view").elements;
const option = (value, title) => make("option", { value }, title);

export const look = () =>
  Object.fromEntries([...CHANNELS, "clip", "backdrop"].map((it) => [it, fields[it].value]));

export const shownDate = () => fields.date.value;

export const overlayChoice = () => ({
  product: fields.product.value,
  opacity: fields.opacity.value / 100,
  isShown: fields.shown.checked,
});

export const toggleOverlay = () => fields.shown.click();

// A series offers the bands of one date, or with no date, all of them.
function offerBands({ bands, wavelengths, series }, chosen) {
  const date = shownDate();
  const title = (band) => {
    if (series) return date ? series.names[band] : `${series.dates[band]} ${series.names[band]}`;
    return wavelengths ? `${band} · ${Number(wavelengths[band]?.toPrecision(4))}` : String(band);
  };
  const offered = bands.filter((band) => !date || series.dates[band] === date);
  CHANNELS.forEach((name, at) => {
    fields[name].replaceChildren(...offered.map((band) => option(band, title(band))));
    const same = date ? offered.find((it) => series.names[it] === series.names[chosen[at]]) : chosen[at];
    fields[name].value = same ?? offered[0];
  });
}

export function offerLooks(survey, onChange) {
  const { backdrops, hasReference, series, bands, rgb } = survey;
  fields.backdrop.replaceChildren(...backdrops.map(({ name }, at) => option(at, name)));
  fields.backdrop.value = hasReference ? 1 : 0;
  fields.backdrop.parentElement.hidden = backdrops.length < 2;
  if (series) {
    const distinct = (values) => [...new Set(bands.map((band) => values[band]))];
    const dates = distinct(series.dates).sort();
    fields.date.replaceChildren(option("", "mixed"), ...dates.map((it) => option(it, it)));
    fields.date.value = new Set(rgb.map((it) => series.dates[it])).size > 1 ? "" : series.dates[rgb[0]];
    fields.date.parentElement.hidden = false;
    $("curve").replaceChildren(...distinct(series.names).map((it) => option(it, it)));
    $("curve").value = series.names[rgb[0]];
    $("curve-label").hidden = $("curve").length < 2;
  }
  offerBands(survey, rgb);
  const markBackdrop = () => {
    for (const it of CHANNELS) fields[it].disabled = fields.backdrop.value !== "0" || fields[it].length < 2;
  };
  markBackdrop();
  $("view").oninput = ({ target }) => {
    if (target === fields.date) {
      offerBands(survey, shownDate() ? CHANNELS.map((it) => fields[it].value) : rgb);
      fields.backdrop.value = 0;
    }
    markBackdrop();
    onChange(target === fields.date || target.name in look());
  };
}

function pick(select, index) {
  select.selectedIndex = index;
  select.dispatchEvent(new Event("input", { bubbles: true }));
}

export const nextBackdrop = () =>
  pick(fields.backdrop, (fields.backdrop.selectedIndex + 1) % fields.backdrop.length);

export function nextDate(by) {
  const { length, selectedIndex } = fields.date;
  if (length) pick(fields.date, Math.min(length - 1, Math.max(1, selectedIndex + by)));
}

export function showDate(date) {
  const index = [...fields.date.options].findIndex((it) => it.value === date);
  if (index >= 0) pick(fields.date, index);
}

export function offerProducts({ hasMap, hasConfidence }) {
  $("export-classes").disabled = !hasMap;
  $("export-confidence").disabled = $("export-classifier").disabled = !hasConfidence;
  fields.product[1].disabled = fields.product[2].disabled = !hasConfidence;
  if (!hasConfidence) fields.product.value = "classes";
}

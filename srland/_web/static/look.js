// The bar under the picture: which picture, date and bands are shown, how bright, and what lies over them.

import { $, option } from "./dom.js";

const CHANNELS = ["red", "green", "blue"];
const fields = $("view").elements;
let survey;
let chosen; // The three bands of each picture. An empty one is left to the server.

const shownBackdrop = () => Number(fields.backdrop.value);

function lookOf(backdrop, bands) {
  const channels = Object.fromEntries(CHANNELS.map((name, channel) => [name, bands[channel]]));
  const { clip, brightness, over } = fields;
  return { backdrop, ...channels, clip: clip.value, brightness: brightness.value, over: over.value };
}

export const look = () => lookOf(shownBackdrop(), chosen[shownBackdrop()]);

export const sceneBands = () => chosen[0];

export const shownDate = () => fields.date.value;

export const allDates = () => [...fields.date.options].slice(1).map(({ value }) => value);

// The bands that are shown now, as they are on another date. With no date, the series' own mixture.
function bandsOn(date) {
  const { series, rgb, backdrops } = survey;
  if (!date) return [...rgb];
  const offered = backdrops[0].bands.map(([band]) => band).filter((band) => series.dates[band] === date);
  return chosen[0].map(
    (band) => offered.find((same) => series.names[same] === series.names[band]) ?? offered[0],
  );
}

export const lookOn = (date) => lookOf(0, bandsOn(date));

export const overlayChoice = () => ({
  product: fields.product.value,
  opacity: fields.opacity.value / 100,
  isShown: fields.shown.checked,
});

export const toggleOverlay = () => fields.shown.click();

// A series offers the bands of one date, or with no date, all of them.
function bandOptions() {
  const { bands } = survey.backdrops[shownBackdrop()];
  const { series } = survey;
  if (shownBackdrop()) return [["", "usual"], ...(bands.length > 3 ? bands : [])];
  if (!series) return bands;
  if (!shownDate()) return bands.map(([band]) => [band, `${series.dates[band]} ${series.names[band]}`]);
  return bands
    .filter(([band]) => series.dates[band] === shownDate())
    .map(([band]) => [band, series.names[band]]);
}

function offerBands() {
  const options = bandOptions();
  CHANNELS.forEach((name, channel) => {
    fields[name].replaceChildren(...options.map(([value, title]) => option(value, title)));
    Object.assign(fields[name], { value: chosen[shownBackdrop()][channel], disabled: options.length < 2 });
  });
}

function offerDates({ series, rgb, backdrops }) {
  const distinct = (values) => [...new Set(backdrops[0].bands.map(([band]) => values[band]))];
  const dates = distinct(series.dates).sort();
  fields.date.replaceChildren(option("", "mixed"), ...dates.map((date) => option(date, date)));
  fields.date.value = new Set(rgb.map((band) => series.dates[band])).size > 1 ? "" : series.dates[rgb[0]];
  fields.date.parentElement.hidden = false;
  $("curve").replaceChildren(...distinct(series.names).map((name) => option(name, name)));
  $("curve").value = series.names[rgb[0]];
  $("curve-label").hidden = $("curve").length < 2;
}

// It tells no one, and leaves the picture that is chosen.
export function setDate(date) {
  fields.date.value = date;
  chosen[0] = bandsOn(date);
  offerBands();
}

export function offerLooks(given, onChange) {
  survey = given;
  chosen = survey.backdrops.map((_, backdrop) => (backdrop ? ["", "", ""] : [...survey.rgb]));
  fields.backdrop.replaceChildren(...survey.backdrops.map(({ name }, backdrop) => option(backdrop, name)));
  fields.backdrop.value = survey.hasReference ? 1 : 0;
  fields.backdrop.parentElement.hidden = survey.backdrops.length < 2;
  fields.over.hidden = !survey.isCollection;
  if (survey.series) offerDates(survey);
  offerBands();
  $("view").oninput = ({ target }) => {
    if (CHANNELS.includes(target.name)) chosen[shownBackdrop()][CHANNELS.indexOf(target.name)] = target.value;
    if (target === fields.backdrop) offerBands();
    if (target === fields.date) {
      fields.backdrop.value = 0;
      setDate(shownDate());
    }
    onChange(target === fields.date || target.name in look());
  };
}

function pick(field, value) {
  field.value = value;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

export const nextBackdrop = () => pick(fields.backdrop, (shownBackdrop() + 1) % fields.backdrop.length);

export const showDate = (date) => allDates().includes(date) && pick(fields.date, date);

export function offerProducts({ hasMap, hasConfidence }) {
  $("export-classes").disabled = !hasMap;
  $("export-confidence").disabled = $("export-classifier").disabled = !hasConfidence;
  fields.product[1].disabled = fields.product[2].disabled = !hasConfidence;
  if (!hasConfidence) fields.product.value = "classes";
}

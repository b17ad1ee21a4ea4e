// The dates of a series on which the pixel can be seen: which to open on, and all of them side by side.

import { address } from "./api.js";
import { $, make } from "./dom.js";
import { allDates, lookOn, sceneBands, setDate, showDate, shownDate } from "./look.js";

const SIDE = 33; // pixels of the scene, with the question's in the middle
const CLEAR_ENOUGH = 0.95; // of the clearest date's share, for the shown one to stay
let clear = null; // The shown pixel's dates, if there is one.

// `clearDates` has the share of the ground around the pixel that has data. Returns whether the date changed.
export function openOnClearest({ clearDates, spectrum }) {
  const dates = Object.keys(clearDates);
  const best = Math.max(...Object.values(clearDates));
  const isSeen = sceneBands().every((band) => spectrum[band] !== null);
  if (!dates.length || (isSeen && (!shownDate() || clearDates[shownDate()] >= CLEAR_ENOUGH * best)))
    return false;
  const gap = (date) => Math.abs(Date.parse(date) - Date.parse(shownDate() || date));
  const clearest = dates.filter((date) => clearDates[date] === best);
  setDate(clearest.reduce((nearest, date) => (gap(date) < gap(nearest) ? date : nearest)));
  return true;
}

export function nextDate(by) {
  const dates = clear ?? allDates();
  showDate(by > 0 ? dates.find((date) => date > shownDate()) : dates.findLast((date) => date < shownDate()));
}

function thumbnail({ scene, row, col }, date) {
  const [top, left] = [row, col].map((centre) => centre - (SIDE - 1) / 2);
  const src = address("picture", { scene, top, left, side: SIDE, zoom: 0, ...lookOn(date) });
  const picture = make("span", {}, make("img", { loading: "lazy", alt: "", src }));
  const properties = { type: "button", ariaCurrent: date === shownDate(), onclick: () => showDate(date) };
  return make("button", properties, picture, date);
}

// With no pixel, the row is emptied.
export function showDates(pixel) {
  const strip = $("dates");
  const { scrollLeft } = strip;
  clear = pixel && Object.keys(pixel.clearDates);
  strip.replaceChildren(...(clear ?? []).map((date) => thumbnail(pixel.place, date)));
  strip.scrollLeft = scrollLeft;
  strip.querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

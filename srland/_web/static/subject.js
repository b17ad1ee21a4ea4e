// The panel about what the next key will label: the question, a chosen pixel, a suspect or an area.

import { get } from "./api.js";
import { clearCloseUps, fetchCloseUps } from "./closeups.js";
import { openOnClearest, showDates } from "./dates.js";
import { $, plural, titleOf } from "./dom.js";
import { look, sceneBands } from "./look.js";
import { drawSpectrum } from "./spectrum.js";

let lastPlace = null;

// A series opens each new pixel on a clear date, and then keeps to any that the user picks.
export async function fetchSubject(place, version, survey) {
  const [scene, row, col] = place;
  const request = get("pixel", { scene, row, col, version });
  if (survey.series && String(place) !== lastPlace) openOnClearest(await request);
  lastPlace = String(place);
  const [pixel, showCloseUps] = await Promise.all([request, fetchCloseUps(place, survey, look())]);
  const isGap =
    survey.series && !look().backdrop && sceneBands().some((band) => pixel.spectrum[band] === null);
  return { pixel: { ...pixel, isGap }, showCloseUps };
}

function linkOutside({ longitude, latitude }) {
  $("outside").hidden = typeof latitude !== "number";
  if ($("outside").hidden) return;
  const [lat, lon] = [latitude, longitude].map((degrees) => degrees.toFixed(6));
  $("street-map").href = `https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}#map=17/${lat}/${lon}`;
  $("satellite-map").href = `https://www.google.com/maps?q=${lat},${lon}&t=k`;
}

function describePlace({ row, col, x, y, longitude, latitude }) {
  const degrees = (value, [up, down]) => `${Math.abs(value).toFixed(5)}° ${value < 0 ? down : up}`;
  const parts = [`Row ${row}, col ${col}`];
  if (typeof latitude === "number") parts.push(`${degrees(latitude, "NS")}, ${degrees(longitude, "EW")}`);
  else if (typeof x === "number") parts.push(`x ${x}, y ${y}`);
  return parts.join(" · ");
}

function remark(pixel, classes, suspect) {
  if (!pixel.isUsable) return "The scene has no data here.";
  if (pixel.answer !== null) {
    const said = `Labelled ${titleOf(classes[pixel.answer])}`;
    return suspect ? `${said}, but looks like ${titleOf(classes[suspect.suggestion])}` : said;
  }
  if (pixel.isGap) return "No data here on this date. Choose one of the clear ones.";
  const known = classes.find(({ label, isRemoved }) => label === pixel.truth && !isRemoved);
  return known ? `The survey has ${known.label}, ${titleOf(known)}` : "";
}

// The button says what would go.
function offerCorrections({ isOwnPoint, polygonSize }, suspect) {
  const [whole, remove] = [$("whole"), $("remove")];
  $("confirm").hidden = !suspect;
  $("whole-label").hidden = !polygonSize;
  whole.checked = polygonSize > 0 && Boolean(suspect?.isRegion);
  remove.hidden = !isOwnPoint && !polygonSize;
  whole.oninput = () => {
    const part = whole.checked ? `all ${plural(polygonSize, "pixel")}` : "this pixel";
    remove.firstElementChild.textContent = polygonSize ? `Remove ${part}` : "Remove";
  };
  whole.oninput();
}

// Resolves once the wider close-ups are shown too.
export function showSubject(heading, { pixel, showCloseUps }, survey, classes, suspect) {
  const { scene, row, col } = pixel.place;
  clearPanel(heading, remark(pixel, classes, suspect));
  Object.assign($("subject").dataset, { scene, row, col, answer: pixel.answer });
  linkOutside(pixel.place);
  $("place").textContent = describePlace(pixel.place);
  $("place").title = typeof pixel.place.x === "number" ? `x ${pixel.place.x}, y ${pixel.place.y}` : "";
  drawSpectrum(survey, classes, pixel);
  const values = Object.entries(pixel.extras).map(([name, value]) => `${name}: ${value}`);
  $("extras").textContent = values.join(" · ");
  showDates(pixel);
  offerCorrections(pixel, suspect);
  return showCloseUps(pixel.metres);
}

export function showNoSubject(heading, text) {
  clearPanel(heading, text);
  showDates(null);
}

function clearPanel(heading, text) {
  delete $("subject").dataset.row;
  $("heading").textContent = heading;
  $("remark").textContent = text;
  $("place").textContent = $("extras").textContent = "";
  $("spectrum").replaceChildren();
  clearCloseUps();
  for (const id of ["outside", "whole-label", "remove", "confirm"]) $(id).hidden = true;
  $("whole").checked = false;
}

// The panel about what the next key will label: the question, a chosen pixel, a suspect or an area.

import { get } from "./api.js";
import { clearCloseUps, fetchCloseUps } from "./closeups.js";
import { $, titleOf } from "./dom.js";
import { drawSpectrum } from "./spectrum.js";

export async function fetchSubject(place, version, survey, look) {
  const [scene, row, col] = place;
  const [pixel, showCloseUps] = await Promise.all([
    get("pixel", { scene, row, col, version }),
    fetchCloseUps(place, survey, look),
  ]);
  const isGap = survey.series && look.backdrop === "0" && pixel.spectrum[look.red] === null;
  return { pixel: { ...pixel, isGap }, showCloseUps };
}

function linkOutside({ longitude, latitude }) {
  $("outside").hidden = typeof latitude !== "number";
  if ($("outside").hidden) return;
  const [lat, lon] = [latitude, longitude].map((it) => it.toFixed(6));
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
  if (pixel.isGap) return "No data here on this date. Click a dot for another.";
  const known = classes.find((it) => it.label === pixel.truth);
  return known ? `The survey has ${known.label}, ${titleOf(known)}` : "";
}

// Resolves once the wider close-ups are shown too.
export function showSubject(heading, { pixel, showCloseUps }, survey, classes, suspect) {
  const { scene, row, col } = pixel.place;
  showNoSubject(heading, remark(pixel, classes, suspect));
  Object.assign($("subject").dataset, { scene, row, col });
  linkOutside(pixel.place);
  $("place").textContent = describePlace(pixel.place);
  $("place").title = typeof pixel.place.x === "number" ? `x ${pixel.place.x}, y ${pixel.place.y}` : "";
  drawSpectrum(survey, classes, pixel);
  $("whole-label").hidden = !pixel.isOwnPolygon;
  $("whole").checked = pixel.isOwnPolygon && Boolean(suspect?.isRegion);
  $("remove").hidden = !pixel.isOwnPoint && !pixel.isOwnPolygon;
  $("remove").dataset.kind = pixel.isOwnPoint ? "remove" : "remove polygon";
  return showCloseUps(pixel.metres);
}

export function showNoSubject(heading, text) {
  delete $("subject").dataset.row;
  $("heading").textContent = heading;
  $("remark").textContent = text;
  $("place").textContent = "";
  $("spectrum").replaceChildren();
  clearCloseUps();
  $("outside").hidden = $("whole-label").hidden = $("remove").hidden = true;
  $("whole").checked = false;
}

// The panel about what the next key will label: the question, a chosen pixel, a suspect or a polygon.

import { get, getImage } from "./api.js";
import { $, titleOf } from "./dom.js";
import { drawSpectrum } from "./spectrum.js";

const SIDE = 25;
const canvas = $("close-up").firstElementChild;

export async function fetchSubject([row, col], version, look) {
  const corner = { top: row - (SIDE - 1) / 2, left: col - (SIDE - 1) / 2, side: SIDE, zoom: 0 };
  const [pixel, image] = await Promise.all([
    get("pixel", { row, col, version }),
    getImage("picture", { ...corner, ...look }),
  ]);
  return { pixel, image };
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
  const known = classes.find((it) => it.label === pixel.truth);
  return known ? `The survey has ${known.label}, ${titleOf(known)}` : "";
}

export function showSubject(heading, { pixel, image }, scene, classes, suspect) {
  showNoSubject(heading, remark(pixel, classes, suspect));
  Object.assign($("subject").dataset, { row: pixel.place.row, col: pixel.place.col });
  $("place").textContent = describePlace(pixel.place);
  $("place").title = typeof pixel.place.x === "number" ? `x ${pixel.place.x}, y ${pixel.place.y}` : "";
  canvas.getContext("2d").drawImage(image, 0, 0);
  drawSpectrum(scene, classes, pixel);
  $("whole-label").hidden = !pixel.isOwnPolygon;
  $("whole").checked = pixel.isOwnPolygon && Boolean(suspect?.isClump);
  $("remove").hidden = !pixel.isOwnPoint && !pixel.isOwnPolygon;
  $("remove").dataset.kind = pixel.isOwnPoint ? "remove" : "remove polygon";
}

export function showNoSubject(heading, text) {
  delete $("subject").dataset.row;
  $("heading").textContent = heading;
  $("remark").textContent = text;
  $("place").textContent = "";
  $("spectrum").replaceChildren();
  canvas.getContext("2d").clearRect(0, 0, SIDE, SIDE);
  $("whole-label").hidden = $("remove").hidden = true;
  $("whole").checked = false;
}

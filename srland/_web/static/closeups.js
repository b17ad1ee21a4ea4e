// The pixel at three scales, with no map over it.

import { getImage } from "./api.js";
import { $ } from "./dom.js";

const SIDE = 216;
const figures = [...$("close-ups").children];
let round = 0; // A picture that comes for an earlier one is dropped.

// A point of the screen spans 2^zoom of the scene's pixels. A sharper picture bears a closer look.
function zoomsFor({ rows, columns }, finest) {
  const widest = Math.min(1, Math.max(-2, Math.round(Math.log2(Math.max(rows, columns) / SIDE) + 0.25)));
  const closest = Math.max(-6, Math.min(widest > 0 ? -3 : -4, finest - 1));
  return [closest, Math.floor((closest + widest) / 2), widest];
}

async function fetchOne([scene, ...pixel], survey, look, zoom) {
  const read = Math.max(zoom, survey.backdrops[look.backdrop].finest);
  const scale = 2 ** (read - zoom);
  const centre = pixel.map((index) => (index + 0.5) / 2 ** read);
  const [top, left] = centre.map((middle) => Math.floor(middle - SIDE / 2 / scale));
  const side = Math.ceil(SIDE / scale) + 1;
  const image = await getImage("picture", { scene, top, left, side, zoom: read, ...look });
  const [y, x] = [top, left].map((start, axis) =>
    survey.scenes[scene].flips[axis] ? centre[axis] - start - side : start - centre[axis],
  );
  return {
    image,
    zoom,
    scale,
    box: [SIDE / 2 + x * scale, SIDE / 2 + y * scale, side * scale, side * scale],
  };
}

function across(pixels, metres) {
  if (!metres) return `${Math.round(pixels)} pixels across`;
  const width = Number((pixels * metres).toPrecision(2));
  return width < 1000 ? `${width} m across` : `${width / 1000} km across`;
}

// The pixel's own outline if it is large enough to see, and otherwise a ring.
function mark(context, size) {
  context.beginPath();
  if (size >= 8) context.rect((SIDE - size) / 2 - 1.5, (SIDE - size) / 2 - 1.5, size + 3, size + 3);
  else context.arc(SIDE / 2, SIDE / 2, 9, 0, 2 * Math.PI);
  for (const [strokeStyle, lineWidth] of [
    ["#000", 3],
    ["#ffd84d", 1.5],
  ])
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

function draw(figure, { image, zoom, scale, box }, metres) {
  const [canvas, caption] = figure.children;
  const density = Math.ceil(devicePixelRatio);
  const context = Object.assign(canvas, { width: density * SIDE, height: density * SIDE }).getContext("2d");
  context.scale(density, density);
  context.imageSmoothingEnabled = scale < 8;
  context.drawImage(image, ...box);
  mark(context, 2 ** -zoom);
  caption.textContent = across(SIDE * 2 ** zoom, metres);
  figure.dataset.drawn = "";
}

export function clearCloseUps() {
  round += 1;
  for (const figure of figures) {
    figure.firstElementChild.width = SIDE;
    figure.lastElementChild.textContent = "";
    delete figure.dataset.drawn;
  }
}

// Resolves, once the closest has come, to a function that shows it. The wider ones follow, since they read more.
export async function fetchCloseUps(place, survey, look) {
  const [closest, ...wider] = zoomsFor(survey.scenes[place[0]], survey.backdrops[look.backdrop].finest);
  const first = await fetchOne(place, survey, look, closest);
  return async (metres) => {
    clearCloseUps();
    draw(figures[0], first, metres);
    const own = round;
    for (const [at, zoom] of wider.entries()) {
      const picture = await fetchOne(place, survey, look, zoom);
      if (own !== round) return;
      draw(figures[at + 1], picture, metres);
    }
  };
}

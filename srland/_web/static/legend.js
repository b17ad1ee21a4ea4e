// What the colours of an extra mean.

import { get } from "./api.js";
import { $, make } from "./dom.js";

const FULL_COLORS = ["#f00", "#0f0", "#48f"];

function swatch(className, background) {
  const element = make("i", { className });
  element.style.background = background;
  return element;
}

function codeLines({ codes, more }) {
  const lines = codes.map(([name, color]) => make("p", {}, swatch("code", color), name));
  return more ? [...lines, make("p", {}, `and ${more} more`)] : lines;
}

function rangeLines({ ranges }) {
  return ranges.map(([band, low, high], channel) => {
    const ramp = swatch(
      "",
      `linear-gradient(90deg, #000, ${ranges.length > 1 ? FULL_COLORS[channel] : "#fff"})`,
    );
    return make("p", {}, ranges.length > 1 ? `Band ${band}: ${low}` : low, ramp, high);
  });
}

export async function showLegend(survey, scene, look) {
  const { isExtra, name } = survey.backdrops[look.backdrop];
  $("extra-legend").hidden = true;
  if (!isExtra) return;
  const legend = await get("legend", { scene, ...look });
  $("extra-legend").replaceChildren(make("b", {}, name), ...(legend.codes ? codeLines : rangeLines)(legend));
  $("extra-legend").hidden = false;
}

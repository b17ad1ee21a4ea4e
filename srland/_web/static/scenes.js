// A collection's scenes, least sure first.

import { $, make } from "./dom.js";

const LONG_NAME = 14; // letters

// How many of their first words all the names share. Each keeps at least one of its own.
function sharedCount(names) {
  let count = 0;
  while (names.every((words) => words.length > count + 1 && words[count] === names[0][count])) count += 1;
  return count;
}

// Long names lose the words that all of them start and end with.
function shortened(names) {
  if (names.length < 2 || names.every((name) => name.length < LONG_NAME)) return names;
  const split = names.map((name) => name.split(/(?<=[\s_./-])/));
  const first = sharedCount(split);
  const last = sharedCount(split.map((words) => words.slice(first).reverse()));
  return split.map((words) => {
    const own = words.slice(first, words.length - last).join("");
    return `${first ? "…" : ""}${last ? own.replace(/.$/, "…") : own}`;
  });
}

export class SceneList {
  constructor({ scenes, isCollection }, onChoose) {
    $("scenes").hidden = !isCollection;
    if (isCollection) $("export-classes").textContent = "Maps";
    const titles = shortened(scenes.map(({ name }) => name));
    this.lines = scenes.map(({ name }, at) => {
      const cells = [make("span", {}, titles[at]), make("small"), make("small", { className: "teaching" })];
      const button = make("button", { type: "button", title: name, onclick: () => onChoose(at) }, ...cells);
      return { item: make("li", {}, button), button, count: cells[1], confidence: cells[2] };
    });
    this.showConfidences([]);
    $("scenes").onpointerleave = () => this.sort();
  }

  showCounts(counts) {
    this.lines.forEach(({ count }, at) => {
      if (count.textContent !== String(counts[at])) count.textContent = counts[at];
    });
  }

  showConfidences(confidences) {
    this.lines.forEach((line, at) => {
      line.value = confidences[at] ?? 2;
      line.confidence.textContent = line.value > 1 ? "–" : `${Math.round(100 * line.value)}%`;
    });
    if (!$("scenes").matches(":hover") || !$("scene-list").children.length) this.sort(); // Not under a click.
  }

  sort() {
    if ($("scenes").contains(document.activeElement)) return; // Nor under one who tabs through it.
    $("scene-list").replaceChildren(
      ...this.lines.toSorted((a, b) => a.value - b.value).map(({ item }) => item),
    );
  }

  markShown(position) {
    if (this.shown) this.shown.ariaCurrent = null;
    this.shown = this.lines[position].button;
    this.shown.ariaCurrent = true;
  }
}

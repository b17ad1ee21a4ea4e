// A collection's scenes, least sure first.

import { $, make } from "./dom.js";

export class SceneList {
  constructor({ scenes, isCollection }, onChoose) {
    $("scenes").hidden = !isCollection;
    if (isCollection) $("export-classes").textContent = "Maps";
    this.lines = scenes.map(({ name }, at) => {
      const cells = [make("span", {}, name), make("small"), make("small", { className: "teaching" })];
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
    $("scene-list").replaceChildren(...this.lines.toSorted((a, b) => a.value - b.value).map((it) => it.item));
  }

  markShown(position) {
    if (this.shown) this.shown.ariaCurrent = null;
    this.shown = this.lines[position].button;
    this.shown.ariaCurrent = true;
  }
}

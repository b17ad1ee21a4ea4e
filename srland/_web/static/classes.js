// The list of classes, where they are chosen, recoloured, renamed, merged and removed.

import { $, make, option, plural, titleOf } from "./dom.js";
import { numberOf } from "./names.js";
import { singleOut } from "./spectrum.js";

const smallButton = (title, text, onclick) =>
  make("button", { type: "button", className: "quiet teaching", title, onclick }, text);

// It lasts as long as its class, so that news from the server closes no colour picker, and loses no new name.
class ClassRow {
  constructor(position, { answer, edit, manage }) {
    Object.assign(this, { position, edit });
    this.color = make("input", { type: "color", title: "Change the colour" });
    this.color.onchange = () => {
      this.color.blur(); // The keys belong to the page again.
      edit({ kind: "recolor", class: position, color: this.color.value });
    };
    this.cells = [make("kbd"), make("span"), make("small", { title: "Pixels answered" })];
    this.choose = make("button", { type: "button", className: "choose" }, ...this.cells);
    this.choose.onclick = () => answer({ class: position });
    this.name = make("input", { className: "rename", maxLength: 80, ariaLabel: "New name", hidden: true });
    this.name.onblur = () => this.finishRenaming();
    this.name.onkeydown = ({ key, isComposing }) => {
      if (key === "Escape") this.name.value = this.listed.name;
      if (key === "Escape" || (key === "Enter" && !isComposing)) this.name.blur();
    };
    this.pencil = smallButton("Rename", "✎", () => this.startRenaming());
    this.more = smallButton("Merge or remove", "⋯", () => manage(position));
    this.item = make("li", {}, this.color, this.choose, this.name, this.pencil, this.more);
    this.item.onmouseenter = () => singleOut(position);
    this.item.onmouseleave = () => singleOut(null);
  }

  show(listed) {
    const title = titleOf(listed);
    const [key, name, count] = this.cells;
    if (listed.color !== this.listed?.color) this.color.value = listed.color;
    this.listed = listed;
    Object.assign(this.color, { ariaLabel: `Colour of ${title}`, className: listed.isGrey ? "striped" : "" });
    Object.assign(key, { textContent: numberOf(listed), className: listed.key ? "" : "number" });
    name.textContent = this.choose.title = title;
    count.textContent = listed.count || "";
    this.pencil.ariaLabel = `Rename ${title}`;
    this.more.ariaLabel = `Merge or remove ${title}`;
  }

  startRenaming() {
    this.choose.hidden = true;
    Object.assign(this.name, { hidden: false, value: this.listed.name }).select();
  }

  // Leaving the box saves the name. One that is refused stays there, to be mended.
  async finishRenaming() {
    const name = this.name.value.trim();
    const isChanged = name && name !== this.listed.name;
    if (isChanged && !(await this.edit({ kind: "rename", class: this.position, name }))) return;
    this.name.hidden = true;
    this.choose.hidden = false;
  }
}

export class ClassList {
  classes = []; // A removed one keeps its position.
  rows = [];

  // `answer` and `edit` resolve to whether the server took it.
  constructor({ answer, edit }) {
    this.actions = { answer, edit, manage: (position) => this.manage(position) };
  }

  show(classes) {
    this.classes = classes;
    classes.forEach((listed, position) => {
      this.rows[position] ??= new ClassRow(position, this.actions);
      this.rows[position].show(listed);
    });
    const present = classes.filter((listed) => !listed.isRemoved);
    const items = this.rows.filter(({ listed }) => present.includes(listed)).map(({ item }) => item);
    const list = $("classes");
    for (const item of [...list.children]) if (!items.includes(item)) item.remove();
    items.forEach((item, index) => {
      if (list.children[index] !== item) list.insertBefore(item, list.children[index]);
    });
    $("no-classes").hidden = present.length > 0;
    const isMany = present.length > 10;
    list.classList.toggle("many", isMany);
    list.classList.toggle("paired", isMany && present.every((listed) => titleOf(listed).length < 10));
  }

  markInk(ink) {
    for (const { item, position } of this.rows) item.ariaCurrent = position === ink;
  }

  // The class that the typed text may mean, or −1. Null if nothing is typed.
  markLikely(likely) {
    for (const { item, position } of this.rows) {
      item.classList.toggle("likely", position === likely);
      item.classList.toggle("unlike", likely !== null && position !== likely);
    }
  }

  manage(position) {
    const listed = this.classes[position];
    const others = this.classes.flatMap((other, index) =>
      other === listed || other.isRemoved ? [] : option(index, titleOf(other)),
    );
    const send = (values) => {
      $("manage").close();
      this.actions.edit({ ...values, class: position });
    };
    $("manage-title").textContent = titleOf(listed);
    $("merge-into").replaceChildren(...others);
    $("merging").hidden = !others.length;
    $("merge").onclick = () => send({ kind: "merge", into: Number($("merge-into").value) });
    $("removal-text").textContent = listed.count
      ? `Remove it, with its answers at ${plural(listed.count, "pixel")}`
      : "Remove it. It has no answers";
    $("remove-class").onclick = () => send({ kind: "remove class" });
    $("manage").showModal();
  }
}

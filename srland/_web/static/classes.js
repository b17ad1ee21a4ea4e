// The list of classes, and the box in which a name is typed.

import { $, make, titleOf } from "./dom.js";
import { singleOut } from "./spectrum.js";

const keyOf = (text) => text.toLowerCase().replace(/\s/g, "");

export class ClassList {
  // `answer` and `edit` resolve to whether the server took it.
  constructor({ answer, edit }) {
    Object.assign(this, { answer, edit, classes: [] });
    const box = $("typed");
    // The box is free for the next name at once, and gets this one back if it is not taken.
    const send = async (action) => {
      const typed = box.value;
      this.stopTyping();
      if ((await action({ typed })) || box.value) return;
      box.value = typed;
      box.focus();
      this.suggest();
    };
    box.oninput = () => this.suggest();
    box.onkeydown = (event) => {
      if (event.key === "Escape") this.stopTyping();
      if (event.key !== "Tab" || event.shiftKey || !this.completion) return;
      event.preventDefault();
      box.value = this.completion.name;
      this.suggest();
    };
    $("typing").onsubmit = (event) => {
      event.preventDefault();
      if (box.value.trim()) send(answer);
    };
    $("add").onclick = () => send((choice) => edit({ kind: "add class", ...choice }));
    $("unclear").onclick = () => answer({ typed: "?" });
  }

  stopTyping() {
    $("typed").value = "";
    $("typed").blur();
    this.suggest();
  }

  answerByDigit(digit) {
    const at = this.classes.findIndex((it) => digit && it.key === digit);
    this.answer(at < 0 ? { typed: String(digit) } : { class: at });
  }

  // The position of the class that has this name, number or key, or −1.
  find(text) {
    if (!text) return -1;
    const named = this.classes.findIndex(
      (it) => keyOf(it.name) === keyOf(text) || keyOf(it.label) === keyOf(text),
    );
    return named < 0 ? this.classes.findIndex((it) => it.key && String(it.key) === keyOf(text)) : named;
  }

  markInk(position) {
    for (const [at, line] of [...$("classes").children].entries()) line.ariaCurrent = at === position;
  }

  show({ classes, unclear, hasZero }, canRename) {
    $("unclear").firstElementChild.textContent = hasZero ? "?" : "0";
    $("typed").disabled = $("unclear").disabled = false;
    $("unclear").title = `${unclear} so far`;
    $("no-classes").hidden = classes.length > 0;
    const isMany = classes.length > 10;
    $("classes").classList.toggle("many", isMany);
    $("classes").classList.toggle("paired", isMany && classes.every((it) => titleOf(it).length < 10));
    this.classes = classes;
    $("classes").replaceChildren(...classes.map((it, at) => this.line(it, at, canRename)));
    this.suggest();
  }

  line(found, at, canRename) {
    const title = titleOf(found);
    const color = make("input", {
      type: "color",
      value: found.color,
      title: "Change the colour",
      ariaLabel: `Colour of ${title}`,
    });
    color.onchange = () => this.edit({ kind: "recolor", class: at, color: color.value });
    const number = found.label === found.name ? "" : found.label;
    const key = make("kbd", { className: found.key ? "" : "number" }, String(found.key || number));
    const choose = make(
      "button",
      { type: "button", className: "choose", title },
      key,
      make("span", {}, title),
      make("small", { title: "Pixels answered" }, String(found.count || "")),
    );
    choose.onclick = () => this.answer({ class: at });
    const rename = make(
      "button",
      {
        type: "button",
        className: "quiet",
        title: "Rename",
        ariaLabel: `Rename ${title}`,
        hidden: !canRename,
      },
      "✎",
    );
    rename.onclick = () => this.rename(found, at, choose);
    return make(
      "li",
      { onmouseenter: () => singleOut(at), onmouseleave: () => singleOut(null) },
      color,
      choose,
      rename,
    );
  }

  rename(found, at, button) {
    const box = make("input", {
      className: "rename",
      value: found.name,
      maxLength: 80,
      ariaLabel: "New name",
    });
    box.onblur = () => queueMicrotask(() => box.isConnected && box.replaceWith(button));
    box.onkeydown = ({ key }) => {
      if (key === "Enter") this.edit({ kind: "rename", class: at, name: box.value });
      if (key === "Escape") box.blur();
    };
    button.replaceWith(box);
    box.select();
  }

  // Enter takes just what was typed, so the hint says whether that makes a new class.
  suggest() {
    const text = $("typed").value.trim();
    const key = keyOf(text);
    const exact = this.classes.find((it) => key && (keyOf(it.name) === key || it.label === key));
    const like = this.classes.filter((it) => it === exact || keyOf(it.name).includes(key));
    this.completion =
      key && !exact ? (like.find((it) => keyOf(it.name).startsWith(key)) ?? like[0]) : undefined;
    this.classes.forEach((it, at) => {
      $("classes").children[at].className = !like.includes(it)
        ? "unlike"
        : it === (exact ?? this.completion)
          ? "likely"
          : "";
    });
    const enter = exact ? `Enter: ${titleOf(exact)}` : `Enter: a new class “${text}”`;
    $("typing-hint").textContent = this.completion ? `Tab: ${titleOf(this.completion)} · ${enter}` : enter;
    $("typing-hint").hidden = !text;
    $("add").hidden = !text || Boolean(exact);
  }
}

// The box in which a class is typed. No slip of a finger makes a new class: that takes a second key.

import { $, titleOf } from "./dom.js";
import { exactMatch, nearMatch, startsLongerNumber } from "./names.js";

const box = $("typed");
const isUnclear = (text) => /^(0|\?+)$/.test(text);

export class ClassBox {
  isNumber = false; // Whether a digit's key began it, which may be the start of a longer number.
  isWarned = false; // Whether Enter has been pressed on a name that no class has.

  // `answer` and `edit` resolve to whether the server took it.
  constructor(list, { answer, edit }) {
    Object.assign(this, { list, answer });
    box.oninput = () => this.change();
    box.onkeydown = (event) => this.press(event);
    $("near").onclick = () => this.send(answer, { class: this.near });
    $("new").onclick = () => this.send(answer);
    $("add").onclick = () => this.send((choice) => edit({ kind: "add class", ...choice }));
    $("unclear").onclick = () => answer({ typed: "?" });
  }

  get text() {
    return box.value.trim();
  }

  get exact() {
    return exactMatch(this.list.classes, this.text);
  }

  get near() {
    return this.exact < 0 ? nearMatch(this.list.classes, this.text) : -1;
  }

  get isNew() {
    return Boolean(this.text) && this.exact < 0 && !isUnclear(this.text);
  }

  show({ unclear, hasZero }) {
    $("unclear").firstElementChild.textContent = hasZero ? "?" : "0";
    $("unclear").title = `${unclear} so far`;
    box.disabled = $("unclear").disabled = false;
    this.suggest();
  }

  // A digit that does not yet mean one class goes into the box, and so does any that follows it.
  // While an edit is on its way, the classes may be about to change, and one that means none is dropped.
  pressDigit(digit, isSaving) {
    const position = exactMatch(this.list.classes, digit);
    if (digit === "0") this.answer({ typed: digit });
    else if (position >= 0 && !startsLongerNumber(this.list.classes, digit)) this.answer({ class: position });
    else if (!isSaving || startsLongerNumber(this.list.classes, digit)) {
      this.fill(digit);
      this.isNumber = true;
    }
  }

  press(event) {
    if (event.isComposing) return;
    if (event.key === "Escape") this.clear();
    if (event.key === "Enter" && this.text && !event.repeat) this.enter(event.shiftKey);
    if (event.key === "Tab" && !event.shiftKey && this.near >= 0) {
      event.preventDefault();
      this.fill(this.list.classes[this.near].name);
    }
  }

  // A second Enter makes a new class too, unless one that there is already may have been meant.
  enter(isMeantAsNew) {
    if (!this.isNew || isMeantAsNew || (this.isWarned && this.near < 0)) return void this.send(this.answer);
    this.isWarned = true;
    this.suggest();
  }

  change() {
    this.isWarned = false;
    this.isNumber &&= /^\d+$/.test(box.value);
    if (this.isNumber && this.exact >= 0 && !startsLongerNumber(this.list.classes, this.text))
      this.send(this.answer);
    else this.suggest();
  }

  // The box is free for the next name at once, and gets this one back if it is not taken.
  async send(action, choice = this.exact < 0 ? { typed: this.text } : { class: this.exact }) {
    const { text } = this;
    this.clear();
    if (!(await action(choice)) && !box.value) this.fill(text);
  }

  fill(text) {
    Object.assign(this, { isNumber: false, isWarned: false });
    box.value = text;
    box.focus();
    this.suggest();
  }

  clear() {
    this.fill("");
    box.blur();
  }

  suggest() {
    const { text, exact, near, isNew, isWarned } = this;
    const { classes } = this.list;
    this.list.markLikely(text ? Math.max(exact, near) : null);
    $("offer").hidden = !text;
    $("offer").classList.toggle("warned", isWarned);
    $("typing-hint").textContent = isNew
      ? `No class is called “${text}”.`
      : `Enter: ${titleOf(classes[exact])}`;
    $("near").hidden = near < 0;
    $("near").firstElementChild.textContent = near < 0 ? "" : titleOf(classes[near]);
    $("new").hidden = $("add").hidden = !isNew;
    $("new").lastElementChild.textContent = isWarned && near < 0 ? "Enter" : "Shift Enter";
  }
}

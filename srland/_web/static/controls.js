// The keys and the buttons.

import { nextDate } from "./dates.js";
import { $ } from "./dom.js";
import { nextBackdrop, toggleOverlay } from "./look.js";

const PAN = 120;

function keyActions(page) {
  const { viewer } = page;
  const digits = [..."0123456789"].map((digit) => [digit, () => page.box.pressDigit(digit, page.saving)]);
  const once = {
    ...Object.fromEntries(digits),
    "?": () => $("unclear").click(),
    Backspace: () => page.undo(),
    Delete: () => $("remove").hidden || $("remove").click(),
    Escape: () => page.goBack(),
    "/": () => $("typed").focus(),
    ";": () => page.toggleTool("polygon"),
    "'": () => page.toggleTool("brush"),
    "\\": () => page.toggleTool("eraser"),
    "`": nextBackdrop,
    " ": toggleOverlay,
    ",": () => $("zoom-whole").click(),
    ".": () => $("zoom-pixel").click(),
  };
  const repeating = {
    "[": () => page.nextSuspect(-1),
    "]": () => page.nextSuspect(1),
    "<": () => page.brush.widen(-1),
    ">": () => page.brush.widen(1),
    PageUp: () => nextDate(-1),
    PageDown: () => nextDate(1),
    "+": () => viewer.map.zoomIn(),
    "=": () => viewer.map.zoomIn(),
    "-": () => viewer.map.zoomOut(),
    ArrowLeft: () => viewer.map.panBy([-PAN, 0]),
    ArrowRight: () => viewer.map.panBy([PAN, 0]),
    ArrowUp: () => viewer.map.panBy([0, -PAN]),
    ArrowDown: () => viewer.map.panBy([0, PAN]),
  };
  return { once, repeating };
}

function listenToKeys(page) {
  const { once, repeating } = keyActions(page);
  document.onkeydown = (event) => {
    const { key, target } = event;
    if (key === "Escape" && target.matches("select")) target.blur();
    if (target.matches("#typed, .rename, select") || document.querySelector("dialog[open]")) return;
    if (target.matches("button, input") && (key === " " || key.startsWith("Arrow"))) return;
    const isCommand = (event.ctrlKey && !event.altKey) || event.metaKey; // Ctrl with Alt is how AltGr comes.
    const action = isCommand ? key === "z" && once.Backspace : (once[key] ?? repeating[key]);
    if (action) {
      event.preventDefault();
      if (!event.repeat || key in repeating) action(); // A key held down must not answer unseen questions.
    } else if (!isCommand && /^(\p{L}|Process|Dead)$/u.test(key)) $("typed").focus();
  };
}

export function connect(page) {
  const { viewer } = page;
  const clicks = {
    undo: () => page.undo(),
    remove: () => page.editShown($("whole").checked ? "remove polygon" : "remove"),
    confirm: () => page.editShown("confirm"),
    back: () => page.goBack(),
    polygon: () => page.toggleTool("polygon"),
    brush: () => page.toggleTool("brush"),
    eraser: () => page.toggleTool("eraser"),
    follow: () => void ($("follow").checked && $("zoom-pixel").click()),
    assess: () => page.assess(),
    "export-classes": () => page.export("classes"),
    "export-confidence": () => page.export("confidence"),
    "export-classifier": () => page.export("classifier"),
    "suspect-back": () => page.nextSuspect(-1),
    "suspect-next": () => page.nextSuspect(1),
    "zoom-in": () => viewer.map.zoomIn(),
    "zoom-out": () => viewer.map.zoomOut(),
    "zoom-whole": () => viewer.showWhole(),
    "zoom-pixel": () => page.shown && viewer.showClose(page.shown.slice(1)),
  };
  for (const [id, action] of Object.entries(clicks)) $(id).onclick = action;
  $("curve").oninput = () => page.showSubject();
  // After the mouse has used a control, the keys belong to the page again. One who tabs to it keeps it.
  let byMouse = false;
  const release = ({ target }) =>
    byMouse && setTimeout(() => target.closest("a, button, select, main input, #whole, #width")?.blur());
  document.addEventListener("pointerdown", () => (byMouse = true));
  document.addEventListener("keydown", () => (byMouse = false));
  document.addEventListener("change", release);
  document.addEventListener("click", (event) => event.target.matches("select, option") || release(event));
  listenToKeys(page);
}

$("show-help").onclick = () => $("help").showModal();

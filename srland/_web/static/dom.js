// Small helpers for the document. Text only ever goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const titleOf = (found) => (found ? found.name || `Class ${found.label}` : "Could not tell");

export const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);

export const sentence = (text) => text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1));

// A message over the picture. An error or a remark gives way to the next one, and the others stay until they are closed.
export function toast(kind, ...content) {
  clearErrors();
  const close = make("button", { type: "button", className: "quiet", ariaLabel: "Close" }, "✕");
  const box = make("div", { className: `card row ${kind}` }, make("p", {}, ...content), close);
  close.onclick = () => box.remove();
  $("toasts").append(box);
  if ($("toasts").children.length > 3) $("toasts").firstChild.remove();
}

export function clearErrors() {
  for (const box of $("toasts").querySelectorAll(".error, .remark")) box.remove();
}

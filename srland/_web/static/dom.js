// Small helpers for the document. Text only ever goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const option = (value, title) => make("option", { value }, title);

export const titleOf = (listed) => (listed ? listed.name || `Class ${listed.label}` : "Could not tell");

export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);

export const sentence = (text) => text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1));

// A message beside the picture. An error or a remark gives way to the next, and a notice stays until closed.
export function toast(kind, ...content) {
  clearErrors();
  const close = make("button", { type: "button", className: "quiet", ariaLabel: "Close" }, "✕");
  const box = make("div", { className: `row ${kind}` }, make("p", {}, ...content), close);
  close.onclick = () => box.remove();
  $("toasts").prepend(box);
  $("toasts").scrollTop = 0;
}

export function clearErrors() {
  for (const box of $("toasts").querySelectorAll(".error, .remark")) box.remove();
}

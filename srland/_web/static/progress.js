// How the work stands: the fit, what is saved, how much the map still changes, and any failure.

import { $, make, percent, plural, sentence } from "./dom.js";

const STAGES = {
  starting: "Starting",
  preview: "Making a picture of the scene",
  decoding: "Decoding the scene",
  reading: "Reading the scene",
  scaling: "Scaling the bands",
  sampling: "Sampling the spectra",
  density: "Estimating the density",
  diffusion: "Diffusing",
  prior: "Reading the old map",
  level: "Building the pyramid",
  saving: "Saving the model",
  asking: "Choosing the first question",
  mapping: "Mapping",
};

function showCard(title, text, bar) {
  $("activity").hidden = false;
  $("activity").classList.toggle("failed", !bar);
  $("activity-title").textContent = title;
  $("activity-text").textContent = text;
  $("activity-bar").hidden = !bar;
  if (bar?.total > 1) Object.assign($("activity-bar"), { value: bar.done / bar.total });
  else $("activity-bar").removeAttribute("value");
}

export function showActivity({ activity, failure, version }) {
  if (failure) return showCard("The server stopped", sentence(failure));
  $("activity").hidden = !activity;
  if (!activity) return;
  const [stage, done, total] = activity;
  const text = `${STAGES[stage.replace(/\d+$/, "")] ?? `Working on the ${stage}`}…`;
  showCard(version ? "Exporting" : "Preparing the scene", text, { done, total });
}

export function showLost(sheet) {
  const kept = sheet ? `Every answer that was shown as saved is in ${sheet}. ` : "";
  showCard(
    "The server does not answer",
    `${kept}If it has stopped, run the same command again and open the new address.`,
  );
}

export function showSaved(sheet, { answered, waiting, last }) {
  const count = plural(answered, "answer");
  $("saved").replaceChildren(
    ...(answered ? [make("b", {}, `✓ ${count} saved`), ` in ${sheet}`] : [`Answers go to ${sheet}`]),
  );
  $("undo").disabled = last === null;
  $("undo").title = last === null ? "" : `Undo ${last}`;
  $("sample-bar").value = answered / (answered + waiting || 1);
}

export function showChanges({ last, recent, runs, accuracy, suspects }) {
  $("changed-last").textContent = percent(last);
  $("changed-recent").textContent = percent(recent);
  $("accuracy-box").hidden = accuracy === null;
  $("accuracy").textContent = percent(accuracy);
  const most = Math.max(0.05, ...runs);
  $("runs").replaceChildren(
    ...runs.map((share) => {
      const bar = make("i", { title: percent(share) });
      bar.style.height = `${(100 * share) / most}%`;
      return bar;
    }),
  );
  const count = suspects.length;
  $("suspects").textContent = count
    ? `${count} answer${count > 1 ? "s are" : " is"} worth a second look`
    : "No suspect answers";
  $("suspect-back").disabled = $("suspect-next").disabled = !count;
}

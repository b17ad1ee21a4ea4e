// The assessment at the end of a sample, as `srland assess` gives it.

import { get } from "./api.js";
import { $, make, percent, sentence } from "./dom.js";

const note = (...content) => make("p", { className: "faint" }, ...content);
const line = (tag, cells) => make("tr", {}, ...cells.map((text) => make(tag, {}, text)));
const table = (header, rows) =>
  make("table", {}, line("th", header), ...rows.map((cells) => line("td", cells)));

function interval({ value, low, high }, show) {
  return value === null ? "no points" : `${show(value)} (${show(low)} to ${show(high)})`;
}

function describe(report) {
  const { overall_accuracy: overall, points, area_unit: unit } = report;
  const size = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
  const nameOf = (value) => report.class_names[value] ?? (Number(value) ? `Class ${value}` : "No class");
  const classes = Object.keys(report.area).map((label) => [
    nameOf(label),
    interval(report.users_accuracy[label], percent),
    interval(report.producers_accuracy[label], percent),
    interval(report.area[label], size),
    size(report.mapped_area[label]),
  ]);
  const matrix = report.error_matrix.map((row, at) => [
    `${report.classes[at]} ${nameOf(report.classes[at])}`,
    ...row.map(percent),
  ]);
  const more = report.more_points
    ? ` For ±${100 * report.precision}%, draw about ${report.more_points} more points.`
    : "";
  const warnings = new Set([...report.warnings, ...report.caveats]);
  const gaps =
    points.could_not_tell + points.unanswered
      ? " The rest of each stratum stands for those; if they are the hard ones, this flatters."
      : "";
  return [
    make(
      "p",
      {},
      make("strong", {}, percent(overall.value)),
      ` overall accuracy, with a 95% interval of ${percent(overall.low)} to ${percent(overall.high)}`,
    ),
    note(
      `${points.answered} points answered, ${points.could_not_tell} could not tell, ${points.unanswered} unanswered.${gaps}${more}`,
    ),
    ...[...warnings].map((text) => make("p", { className: "warning" }, sentence(text))),
    table(["Class", "User's accuracy", "Producer's accuracy", `Area, ${unit}`, "As mapped"], classes),
    make(
      "details",
      {},
      make("summary", {}, "Error matrix, in shares of the area"),
      table(["Map \\ reference", ...report.classes.map(String)], matrix),
    ),
  ];
}

export async function showReport({ canAssess, sheet }) {
  const show = (...parts) => $("report-body").replaceChildren(...parts);
  show(note("Assessing…"));
  if (!$("report").open) $("report").showModal();
  if (!canAssess)
    return show(
      note("The page was given no map. To measure one, run:"),
      make("code", {}, `srland assess MAP --labels ${sheet}`),
    );
  try {
    show(...describe(await get("assessment")));
  } catch (error) {
    show(make("p", {}, sentence(error.message)));
  }
}

// The assessment at the end of a sample, as `srland assess` gives it.

import { get } from "./api.js";
import { $, make, percent, sentence } from "./dom.js";

const note = (...content) => make("p", { className: "faint" }, ...content);
const line = (tag, cells) => make("tr", {}, ...cells.map((it) => make(tag, {}, it)));
const table = (header, rows) => make("table", {}, line("th", header), ...rows.map((it) => line("td", it)));

function interval({ value, low, high }, show) {
  return value === null ? "no points" : `${show(value)} (${show(low)} to ${show(high)})`;
}

function describe(report) {
  const { overall_accuracy: overall, points, area_unit: unit } = report;
  const size = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
  const nameOf = (value) => report.class_names[value] ?? (Number(value) ? `Class ${value}` : "No class");
  const classes = Object.keys(report.area).map((it) => [
    nameOf(it),
    interval(report.users_accuracy[it], percent),
    interval(report.producers_accuracy[it], percent),
    interval(report.area[it], size),
    size(report.mapped_area[it]),
  ]);
  const matrix = report.error_matrix.map((row, at) => [
    `${report.classes[at]} ${nameOf(report.classes[at])}`,
    ...row.map(percent),
  ]);
  const more = report.more_points
    ? ` For ±${100 * report.precision}%, draw about ${report.more_points} more points.`
    : "";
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
    ...report.caveats.map((it) => note(sentence(it))),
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

import { isEstimated } from "../condition.js";
import { h } from "../dom.js";
import { ratedWords } from "../doubt.js";
import { change, figure, known, rounded } from "../format.js";
import { button, card, facts, muted, table, tag } from "../parts.js";

const ROWS = [
  ["Distance a day", "km_per_day", "km"],
  ["Mean speed", "mean_speed_m_min", "m/min"],
  ["Stroke", "stroke_mm", "mm"],
  ["Rated life", "rated_km", "km"],
];

/** An axis with no signals has only its plan, and what its meter says. */
function plannedCard({ actual, planned }, actions) {
  return card({ title: "Duty", aside: tag("Estimated") },
    facts(
      known(actual.km_per_day) && ["Distance a day, by the meter", rounded(actual.km_per_day, "km")],
      ...ROWS.map(([label, field, unit]) => [`${label}, planned`, rounded(planned[field], unit)])),
    muted("The axis has no travel signal. Readings of the machine's own counter replace the estimate."),
    actions && h("div", { class: "buttons foot" }, button("Log meter reading…", () => actions.open("meter"))));
}

export function dutyCard({ status }, { actions }) {
  const { life, duty: { actual, planned } } = status;
  if (isEstimated(status)) return plannedCard(status.duty, actions);
  const rows = ROWS.map(([label, field, unit]) => {
    const write = field === "rated_km" ? rounded : figure;
    const isBound = field === "rated_km" && life.is_rough;
    const seen = isBound ? ratedWords(life, actual[field], true) : write(actual[field], unit);
    if (!planned) return [label, seen];
    const differs = isBound ? "–" : difference(actual[field], planned[field]);
    return [label, seen, write(planned[field], unit), differs];
  });
  return card({ title: "Duty" },
    table(["Figure", "Actual", ...(planned ? ["Planned", "Difference"] : [])], rows),
    muted("The actual figures cover the last two weeks. ",
      planned ? "The planned hours are spread evenly over the week." : "The config has no planned duty."));
}

const difference = (actual, planned) =>
  known(actual) && planned ? change(actual / planned - 1) : "–";

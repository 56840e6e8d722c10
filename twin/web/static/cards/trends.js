import "../chart/trend-chart.js";
import { h } from "../dom.js";
import { known } from "../format.js";
import { letterOf, nameOf } from "../kinds.js";
import { button, card, muted } from "../parts.js";

/** `value` reads a trend point; `limit` is drawn once the curve comes near it. */
const TRENDS = [
  { title: "Lubrication interval used", unit: "%", limit: 100,
    value: (point) => inPercent(point.lubrication_used) },
  { title: "Rated life used", unit: "%", limit: 100, value: (point) => inPercent(point.life_used) },
  { title: "Distance", unit: "km", value: (point) => point.distance_km },
  { title: "Friction", unit: "N", value: (point) => point.friction_n },
  { title: "Screw life used", unit: "%", limit: 100, value: (point) => inPercent(point.screw_used) },
];
const RANGES = [["7 days", 7], ["30 days", 30], ["1 year", 365], ["All", null]];

const inPercent = (share) => (known(share) ? share * 100 : null);

export function trendsCard({ trend, log }, { actions, days }) {
  const done = log.filter((entry) => entry.at && !entry.undone_at);
  const marks = done.map(({ at, kind }) =>
    ({ timeS: Date.parse(at) / 1000, letter: letterOf(kind) }));
  const kinds = [...new Set(done.map((entry) => entry.kind))];
  const ranges = actions && h("div", { class: "choice", role: "group", "aria-label": "Period" },
    RANGES.map(([label, span]) =>
      button(label, () => actions.showDays(span), { "aria-pressed": span === days })));
  return card({ title: "Trends", wide: true, aside: ranges },
    trend.length < 2
      ? muted("There is too little history in this period to draw.")
      : h("div", { class: "trends" }, TRENDS.map((each) => chart(each, trend, marks))),
    kinds.length > 0 &&
      muted("Marks: ", kinds.map((kind) => `${letterOf(kind)} ${nameOf(kind)}`).join(" · ")));
}

function chart({ title, unit, limit, value }, trend, marks) {
  const points = trend.map((point) => ({ timeS: point.time_s, value: value(point) }));
  return points.some((point) => known(point.value)) &&
    h("figure", { key: title },
      h("figcaption", {}, `${title}, ${unit}`),
      h("trend-chart", { role: "group", "aria-label": title, tabindex: 0,
        model: { points, unit, limit, marks } }));
}

import { h } from "../dom.js";
import { figure, percent, words } from "../format.js";
import { card, facts, icon, muted } from "../parts.js";

const INERTIA_FROM = { limits: "the drive's limits", none: "no signal" };

export function qualityCard({ status: { quality } }) {
  const warnings = quality.warnings.map((name) =>
    h("li", { key: name },
      icon("warning"),
      h("div", {}, h("b", {}, words(name)), muted(quality.explanations[name]))));
  return card({ title: "Data quality" },
    !["duty", "none"].includes(quality.travel_from) && facts(
      ["Time covered", percent(quality.coverage)],
      ["Readings", figure(quality.samples)],
      ["Rejected", figure(quality.rejected)],
      ["Gaps", figure(quality.gaps)],
      ["Inertia from", INERTIA_FROM[quality.inertia_from] ?? quality.inertia_from]),
    warnings.length ? h("ul", { class: "rows" }, warnings) : muted("No warnings."));
}

import { isEstimated, levelOfShare } from "../condition.js";
import { h } from "../dom.js";
import {
  counted, distance, figure, forecastDay, forecastRange, keptUnder, known, moment, percent, rounded,
} from "../format.js";
import { badge, button, card, facts, headline, meter, scale } from "../parts.js";

const byCalendar = (due) => !due.interval_km || due.used > due.since_km / due.interval_km + 1e-6;

/** The figure that matters, and its caption. */
function countdown(due) {
  if (due.first_limit === "calendar") return [due.due_words, "by the calendar"];
  if (due.used >= 1) return ["Overdue", `by ${distance(due.since_km - due.interval_km)}`];
  return [distance(due.remaining_km), "to go"];
}

/** A card for work that is due by distance or by the calendar. */
function intervalCard(title, due, guide, ...content) {
  const level = levelOfShare(due.used, guide.lubrication_warning);
  const word = { warning: "Due soon", critical: "Due now" }[level];
  const of = due.interval_km ? ` of ${distance(due.interval_km)}` : "";
  return card({ title, aside: word && badge({ level, word }) },
    headline(...countdown(due)),
    meter(due.used, level),
    scale(
      `${distance(keptUnder(due.since_km, due.interval_km))}${of} run`,
      `${percent(due.used)} used${byCalendar(due) ? ", by the calendar" : ""}`),
    content);
}

function lastDone({ lubricated_at: at }, log, counts) {
  const logged = log.some((entry) => !entry.undone_at && counts(entry));
  return at && [logged ? "Last done" : "Counted since", moment(at), !logged && "no lubrication is logged yet"];
}

export function lubricationCard({ status, guide, log }, { nowMs, actions }) {
  const { lubrication: blocks, refill } = status;
  const due = refill ?? blocks;
  const isPumped = refill && blocks.lubricated_at !== refill.lubricated_at;
  return intervalCard(refill ? "Reservoir of the pump" : "Lubrication", due, guide,
    facts(
      deadline(status, due, nowMs),
      [guide.lubricant === "grease" ? "Grease" : "Oil",
        [blocks.lubricant, counted(guide.blocks.length, "block")].filter(Boolean).join(", "),
        refill ? "a central pump feeds them" : amount(blocks)],
      known(blocks.oil_left_cm3) && ["Reservoir", figure(blocks.oil_left_cm3, "cm³"), "calculated, not measured"],
      lastDone(due, log, lubricates),
      isPumped && ["Last stroke", moment(blocks.lubricated_at), `${distance(blocks.since_km)} run since`]),
    actions && h("div", { class: "buttons foot" },
      button(refill ? "Log refill" : "Log lubrication", actions.lubricate, { class: "primary" }),
      button("Backdate or add a note…", () => actions.open("lubrication"))));
}

export function screwLubricationCard({ status, guide, log }, { nowMs, actions }) {
  const due = status.screw_lubrication;
  return due && intervalCard("Lubrication of the screw", due, guide,
    facts(deadline(status, due, nowMs), lastDone(due, log, ({ kind }) => kind.startsWith("screw_"))),
    actions && h("div", { class: "buttons foot" },
      button("Log screw lubrication…", () => actions.open("screw_lubrication"))));
}

const lubricates = ({ kind, block, lubricated_at }) =>
  kind === "lubrication" || (kind === "replacement" && !block) || Boolean(lubricated_at);

function amount(due) {
  if (known(due.oil_cm3_h)) return `${figure(due.oil_cm3_h, "cm³")} each per running hour`;
  return known(due.amount_cm3) ? `${figure(due.amount_cm3, "cm³")} fills one block` : "amount unknown";
}

function deadline(status, due, nowMs) {
  if (due.used >= 1) return ["Due", "now"];
  const date = forecastDay(due.due_at, nowMs);
  if (due.due_at && (status.duty.actual.km_per_day || isEstimated(status) || !due.interval_km)) {
    return ["Due about", date, forecastRange(due.due_earliest_at, due.due_latest_at, nowMs)];
  }
  // With no recent duty to go by, the date is only the calendar's limit.
  const limit = due.due_at && `${date} at the latest`;
  if (!known(due.remaining_h)) return ["Due", limit || "unknown"];
  return ["Due in", rounded(due.remaining_h, "running hours"), limit];
}

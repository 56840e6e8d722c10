// How an axis is doing, in one word, and which axis comes first.

import { known, naturally, words } from "./format.js";

/** The service renews a status at least once a minute. */
const STALE_AFTER_MS = 90_000;
/** With these, wear is probably being missed. */
const UNDERCOUNTS = ["jumps", "load_missing", "low_load", "signals_disagree"];
const URGENCY = ["critical", "warning", "unknown", "ok"];

export const isStale = (status, nowMs) => nowMs - Date.parse(status.updated_at) > STALE_AFTER_MS;

export const isEstimated = (status) => status.quality.travel_from === "duty";

export function levelOfShare(used, warnAt) {
  if (!known(used)) return "unknown";
  if (used >= 1) return "critical";
  return used >= warnAt ? "warning" : "ok";
}

const rank = (alert) => (alert.state === "shelved" ? 2 : URGENCY.indexOf(alert.severity));

export const standingAlerts = (status) =>
  status.alerts.filter((alert) => alert.state !== "cleared").sort((a, b) => rank(a) - rank(b));

/** An axis that is not heard is never called OK. */
export function conditionOf(status, nowMs) {
  const [worst] = standingAlerts(status);
  if (worst && worst.state !== "shelved") return { level: worst.severity, word: words(worst.rule) };
  if (isStale(status, nowMs)) return { level: "unknown", word: "Out of date" };
  if (worst) return { level: "unknown", word: `${words(worst.rule)}, shelved` };
  if (status.quality.travel_from === "none") return { level: "unknown", word: "Calendar only" };
  if (isEstimated(status)) return { level: "ok", word: "No alerts, estimated" };
  if (!status.quality.samples) return { level: "unknown", word: "No readings yet" };
  if (status.is_silent) return { level: "unknown", word: "Silent" };
  if (status.quality.warnings.some((name) => UNDERCOUNTS.includes(name))) {
    return { level: "unknown", word: "Check the data" };
  }
  return { level: "ok", word: "No alerts" };
}

/** [name, brief] pairs. Equals are in the order of their names. */
export function mostUrgentFirst(axes, nowMs) {
  const urgency = (brief) => URGENCY.indexOf(conditionOf(brief, nowMs).level);
  return Object.entries(axes).sort(([one, a], [other, b]) => urgency(a) - urgency(b) || naturally(one, other));
}

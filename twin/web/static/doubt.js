// A rated life as far as it is known. `part` is the life or the screw of a status.
// The service words the whole life. Here are the words for its blocks, and its dates.

import { forecastDay, forecastRange, known, percent, roundedDistance, UNKNOWN } from "./format.js";

/** A rough life is given by the end of its range that is sure. */
export function blockUsedWords(part, used) {
  if (!part.is_rough || !known(used) || !part.used) return percent(used);
  const least = (used * part.used_range[0]) / part.used;
  return least < 1e-4 ? UNKNOWN : `≥ ${percent(least)}`;
}

/** `short` is for tables and drawings. */
export function ratedWords(part, km = part.rated_km, short = false) {
  if (!part.is_rough || !known(km)) return roundedDistance(km);
  const mostKm = (km * part.rated_km_range[1]) / part.rated_km;
  return (short ? "≤ " : "at most ") + roundedDistance(Number(mostKm.toPrecision(2)));
}

/** When the life is used up, and a remark. A vague end is given by its range alone. */
export function reached({ used, used_range: range }, words, nowMs) {
  const { soonest_at: soonest, expected_at: expected, latest_at: latest } = words;
  if (used >= 1) return [range?.[0] < 1 ? "probably already" : "already"];
  if (!expected) return [UNKNOWN];
  const between = forecastRange(soonest, latest, nowMs);
  if (!words.is_end_vague) return [forecastDay(expected, nowMs), between];
  if (Date.parse(soonest) > nowMs) return [between ?? forecastDay(soonest, nowMs)];
  return ["any time", latest && `${forecastDay(latest, nowMs)} at the latest`];
}

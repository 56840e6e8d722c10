// A rated life as far as it is known. `part` is the life or the screw of a status.
// The service words the whole life. Here are the words for its blocks, and its dates.

import { farOff, forecastDay, forecastRange, known, percent, roundedDistance, UNKNOWN } from "./format.js";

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
export function reached(part, { is_end_vague: isVague }, nowMs) {
  if (part.used >= 1) return [part.used_range?.[0] < 1 ? "probably already" : "already"];
  if (!part.l10_reached_at) return [(!isVague && farOff(part.remaining_h)) || UNKNOWN];
  const [best, [earliest, latest]] = [part.l10_reached_at, reachedBetween(part, nowMs)];
  const range = forecastRange(earliest, latest, nowMs);
  if (!isVague) return [forecastDay(best, nowMs), range];
  if (part.remaining_km_range[0]) return [range ?? forecastDay(earliest ?? best, nowMs)];
  return ["any time", latest && `${forecastDay(latest, nowMs)} at the latest`];
}

/** The status's dates allow for busy and quiet weeks. The range of the life widens them. */
function reachedBetween(part, nowMs) {
  const [leastKm, mostKm] = part.remaining_km_range ?? [part.remaining_km, part.remaining_km];
  const scaled = (time, km) => known(km) && known(time)
    ? new Date(nowMs + ((Date.parse(time) - nowMs) * km) / part.remaining_km).toJSON()
    : null;
  const dates = part.l10_earliest_at ? [part.l10_earliest_at, part.l10_latest_at] : [part.l10_reached_at, part.l10_reached_at];
  return [scaled(dates[0], leastKm), scaled(dates[1], mostKm)];
}

import { levelOfShare } from "../condition.js";
import { h } from "../dom.js";
import {
  doubts, rangeWords, ratedWords, remainingRangeWords, remainingWords, usedWords,
} from "../doubt.js";
import { farOff, forecastDay, forecastRange, known, percent, rounded } from "../format.js";
import { badge, button, card, facts, headline, meter, muted, scale } from "../parts.js";

export function lifeCard({ status: { life }, guide }, { nowMs, actions }) {
  const level = levelOfShare(life.used, guide.life_warning);
  const word = { warning: "Nearly used", critical: "Reached" }[level];
  const whose = life.limiting_block ? `used by block ${life.limiting_block}` : "used";
  const [given, estimated] = uncounted(life);
  return card({ title: "Rated life", aside: word && badge({ level, word }) },
    known(life.used) ? headline(usedWords(life), whose) : headline("Unknown", "no travel under a known load"),
    meter(life.used, level, life.used_range, given + estimated),
    scale(`Rated life at the duty so far: ${ratedWords(life)}`, rangeWords(life)),
    uncountedWords(given, estimated, life.is_rough),
    doubts(life),
    facts(
      ["Remaining", remainingWords(life), remainingRangeWords(life)],
      !life.is_rough && known(life.remaining_h) && ["Running time left", rounded(life.remaining_h, "h")],
      ["L10 reached", ...reached(life, nowMs)]),
    muted("L10 is not a failure date: 90 % of identical blocks run further."),
    actions && h("div", { class: "buttons foot" },
      button("Log replacement…", () => actions.open("replacement")),
      button("Set baseline…", () => actions.open("baseline"))));
}

/** The shares that were given and estimated. Like the headline, a rough life has the least. */
function uncounted({ used, used_range, is_rough, used_given, used_estimated }) {
  const [given, estimated] = [used_given ?? 0, used_estimated ?? 0];
  const toLeast = is_rough && estimated ? (used_range[0] - given) / (used - given) : 1;
  return [given, estimated * toLeast];
}

function uncountedWords(given, estimated, isRough) {
  const parts = [
    given && `${percent(given)} was stated in a baseline`,
    estimated &&
      `${isRough ? "at least " : ""}${percent(estimated)} is estimated from the duty`,
  ].filter(Boolean);
  return parts.length > 0 && muted(`The dotted part was not measured: ${parts.join(", and ")}.`);
}

function reached(life, nowMs) {
  if (life.used >= 1) return [life.used_range?.[0] < 1 ? "probably already" : "already"];
  if (life.is_rough) return ["unknown", "the range is too wide"];
  if (!life.l10_reached_at) return [farOff(life.remaining_h) || "unknown"];
  return [
    forecastDay(life.l10_reached_at, nowMs),
    forecastRange(...reachedBetween(life, nowMs), nowMs),
  ];
}

/** The status's dates allow for busy and quiet weeks. The range of the life widens them. */
function reachedBetween(life, nowMs) {
  const [leastKm, mostKm] = life.remaining_km_range ?? [life.remaining_km, life.remaining_km];
  const scaled = (time, km) => {
    const date = new Date(nowMs + ((Date.parse(time) - nowMs) * km) / life.remaining_km);
    return date.toJSON(); // null if there is no such time
  };
  return [scaled(life.l10_earliest_at, leastKm), scaled(life.l10_latest_at, mostKm)];
}

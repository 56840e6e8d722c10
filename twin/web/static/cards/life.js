import { levelOfShare } from "../condition.js";
import { h } from "../dom.js";
import { reached } from "../doubt.js";
import { known, percent, restyled, rounded } from "../format.js";
import { badge, button, card, facts, headline, meter, muted, scale } from "../parts.js";

/** What the cards of the guide and of the screw share. */
function ratedLifeCard({ title, caption, uncounted = 0 }, part, words, guide, ...content) {
  const level = levelOfShare(part.used, guide.life_warning);
  const word = { warning: "Nearly used", critical: "Reached" }[level];
  const whyUnknown = known(part.used) ? "the signals show too little" : "too little travel under a known load";
  return card({ title, aside: word && badge({ level, word }) },
    words.used ? headline(restyled(words.used), caption) : headline("Unknown", whyUnknown),
    meter(part.used, level, part.used_range, uncounted),
    scale(`Rated life at the duty so far: ${restyled(words.rated)}`, restyled(words.remark)),
    content);
}

export function lifeCard({ status: { life }, life_words: words, guide }, { nowMs, actions }) {
  const caption = life.limiting_block ? `used by block ${life.limiting_block}` : "used";
  const [given, estimated] = uncounted(life);
  return ratedLifeCard({ title: "Rated life", caption, uncounted: given + estimated }, life, words, guide,
    uncountedWords(given, estimated, life.is_rough),
    facts(
      ["Remaining", restyled(words.remaining)],
      !words.is_end_vague && known(life.remaining_h) && ["Running time left", rounded(life.remaining_h, "h")],
      ["L10 reached", ...reached(life, words, nowMs)]),
    muted("L10 is not a failure date: 90 % of identical blocks run further."),
    actions && h("div", { class: "buttons foot" },
      button("Log replacement…", () => actions.open("replacement")),
      button("Set baseline…", () => actions.open("baseline"))));
}

export function screwCard({ status: { screw }, screw_words: words, guide }, { nowMs, actions }) {
  return screw && ratedLifeCard({ title: "Ball screw", caption: "of its rated life used" }, screw, words, guide,
    facts(
      ["Remaining", restyled(words.remaining)],
      ["L10 reached", ...reached(screw, words, nowMs)],
      ["Mean load", rounded(screw.mean_load_n, "N")]),
    actions && h("div", { class: "buttons foot" },
      button("Log new screw…", () => actions.open("screw_replacement"))));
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
    estimated >= 1e-4 && `${isRough ? "at least " : ""}${percent(estimated)} is estimated from the duty`,
  ].filter(Boolean);
  return parts.length > 0 && muted(`The dotted part was not measured: ${parts.join(", and ")}.`);
}

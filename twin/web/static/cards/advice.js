// The engineer's part of the page: what to change in the config, and why a range is wide.

import { standingAlerts } from "../condition.js";
import { h } from "../dom.js";
import { known, percent, words } from "../format.js";
import { card, muted } from "../parts.js";

export function adviceCard({ status }) {
  const { life, screw } = status;
  const rows = [
    ...standingAlerts(status)
      .filter(({ advice }) => advice && ![life.main_doubt, screw?.main_doubt].includes(advice))
      .map(({ rule, advice }) => row(words(rule), muted(advice))),
    doubts("The range of the guide's life", life),
    screw && doubts("The range of the screw's life", screw),
  ].filter(Boolean);
  return rows.length > 0 && card({ title: "For the engineer" }, h("ul", { class: "rows" }, rows));
}

const row = (title, ...content) => h("li", { key: title }, h("div", {}, h("b", {}, title), content));

/** The largest doubt as a sentence, and the others folded away. */
function doubts(title, part) {
  const others = (part.doubts ?? []).slice(part.main_doubt ? 1 : 0).filter(({ advice }) => advice);
  return (part.main_doubt || others.length > 0) && row(title,
    part.main_doubt && muted(part.main_doubt),
    others.length > 0 && h("details", { class: "doubts" },
      h("summary", {}, `Other uncertainties (${others.length})`),
      h("ul", { class: "rows" }, others.map(doubtRow))));
}

function doubtRow({ cause, used, advice }) {
  const [least, most] = used.map(percent);
  const alone = known(used[1]) ? least !== most && `${least} to ${most}` : used[0] >= 1e-4 && `${least} or more`;
  return h("li", { key: cause },
    h("div", {}, h("p", {}, advice), alone && muted(`With only this uncertainty: ${alone} used.`)));
}

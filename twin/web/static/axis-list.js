// The short list beside an axis: its machine's axes, then the most urgent ones.

import { conditionOf, mostUrgentFirst } from "./condition.js";
import { h } from "./dom.js";
import { icon, linkTo } from "./parts.js";

const MOST_SHOWN = 15;

export function axisList(axes, current, nowMs) {
  const item = ([name, brief]) => {
    const { level, word } = conditionOf(brief, nowMs);
    return h("a", { key: name, href: linkTo(name), "aria-current": name === current ? "page" : null },
      icon(level),
      h("span", {}, h("b", {}, brief.label ?? name), h("small", {}, word)));
  };
  const isSibling = ([, brief]) => brief.machine === axes[current].machine;
  const near = mostUrgentFirst(axes, nowMs)
    .sort((a, b) => isSibling(b) - isSibling(a))
    .filter(([name], index) => index < MOST_SHOWN || name === current);
  return h("nav", { class: "axis-list", "aria-label": "Axes" },
    h("a", { href: "#plan", class: "all" }, "← The plan"),
    near.length > 1 && near.map(item));
}

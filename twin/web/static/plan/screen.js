// The first screen: three tabs over the whole plant, with one search and one set of filters.

import { h } from "../dom.js";
import { moment } from "../format.js";
import { tag } from "../parts.js";
import { axesTab } from "./axes.js";
import { chosenWords, filterFields } from "./filter.js";
import { jobsTab } from "./jobs.js";
import { orderTab } from "./order.js";

/**
 * By their address. A tab is {title, paperTitle, filters, load(choices), view(latest, context)}.
 * Its view gives {rows, fields, exits, content}.
 */
export const TABS = { plan: jobsTab, axes: axesTab, parts: orderTab };

/** `context` is {nowMs, choices, choose, actions}, and `choose` changes some of the choices. */
export function plantView(latest, context) {
  const [{ service, axes, tab }, { choices, nowMs }] = [latest, context];
  const { rows = [], fields, exits, content } = tab.view(latest, context);
  return h("div", { class: "plan", key: "plan" },
    h("header", {},
      h("h1", { tabindex: -1 }, choices.printing ? tab.paperTitle : tab.title),
      Object.values(axes).some((brief) => brief.simulated) && tag("Simulated"),
      h("p", { class: "on-paper" },
        [service.name, moment(nowMs), ...chosenWords(choices.filter, tab.filters)].join(" · ")),
      h("nav", { class: "tabs", "aria-label": "Views" }, Object.entries(TABS).map(([name, each]) =>
        h("a", { href: `#${name}`, "aria-current": each === tab ? "page" : null }, each.title))),
      h("div", { class: "exits" }, exits)),
    h("div", { class: "filters", role: "search" },
      filterFields([...rows, ...Object.values(axes)], tab.filters, context), fields),
    h("div", { class: "content", key: tab.title }, content));
}

// The view of one axis, for the live page and for the exported report.

import { adviceCard } from "./cards/advice.js";
import { alertHistoryCard, alertsCard } from "./cards/alerts.js";
import { blocksCard } from "./cards/blocks.js";
import { dutyCard } from "./cards/duty.js";
import { frictionCard } from "./cards/friction.js";
import { lifeCard, screwCard } from "./cards/life.js";
import { logCard } from "./cards/log.js";
import { lubricationCard, screwLubricationCard } from "./cards/lubrication.js";
import { qualityCard } from "./cards/quality.js";
import { spectrumCard } from "./cards/spectrum.js";
import { strokeCard } from "./cards/stroke.js";
import { trendsCard } from "./cards/trends.js";
import { conditionOf, isEstimated, isStale } from "./condition.js";
import { h } from "./dom.js";
import { age, distance, figure, known, moment } from "./format.js";
import { badge, button, muted, notice, tag } from "./parts.js";

/** A card is a function of (view, context) that gives an element, or nothing to stay away. */
const CARDS = [
  alertsCard,
  lubricationCard,
  lifeCard,
  frictionCard,
  screwCard,
  screwLubricationCard,
  blocksCard,
  trendsCard,
  spectrumCard,
  strokeCard,
  dutyCard,
  logCard,
  alertHistoryCard,
  qualityCard,
  adviceCard,
];

/** `context` is {nowMs, days, actions}. Without actions there are no buttons. */
export function axisView(view, context) {
  const { name, status, guide } = view;
  const about = [
    status.label && name,
    guide.model,
    `${distance(status.distance_km)} run`,
    known(status.running_h) && figure(status.running_h, "running hours"),
    context.actions
      ? lastReading(status, context.nowMs)
      : status.last_sample_at && `last reading ${moment(status.last_sample_at)}`,
  ];
  return h("article", { class: "axis", key: name },
    h("header", {},
      h("h1", { tabindex: -1 }, status.label ?? name),
      badge(conditionOf(status, context.nowMs)),
      status.simulated && tag("Simulated"),
      isEstimated(status) && tag("Estimated"),
      muted(about.filter(Boolean).join(" · "))),
    isStale(status, context.nowMs) && notice("warning", "These figures are out of date.",
      `The service last updated them ${age(status.updated_at, context.nowMs)}.`),
    status.quality.warnings.includes("guide_changed") && guideChanged(context.actions),
    status.quality.warnings.includes("config_changed") && configChanged(context.actions),
    h("div", { class: "cards" }, CARDS.map((card) => card(view, context))));
}

function lastReading({ last_sample_at: at, quality }, nowMs) {
  if (quality.travel_from === "duty") return "counted by its duty";
  if (quality.travel_from === "none") return "no signals and no duty";
  if (at) return `last reading ${age(at, nowMs)}`;
  return quality.samples ? "last reading at an unknown time" : "no readings yet";
}

const configChanged = (actions) =>
  notice("warning", "The config has changed.", [
    "Part of the wear was counted with other masses, forces or ratings, so life used may be wrong.",
    actions && h("span", { class: "buttons" }, button("Recompute the wear…", actions.recompute)),
  ]);

const guideChanged = (actions) =>
  notice("warning", "The config names a different guide than before.", [
    "The old wear is kept until you choose the reason.",
    actions && h("span", { class: "buttons" },
      button("A new guide was fitted…", () => actions.open("replacement")),
      button("The config was wrong…", () => actions.open("correction"))),
  ]);

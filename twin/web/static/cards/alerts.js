import { standingAlerts } from "../condition.js";
import { h } from "../dom.js";
import { age, moment, restyled, words } from "../format.js";
import { button, card, foldedList, icon, muted } from "../parts.js";

const SHELF_H = 24;

export function alertsCard(view, context) {
  const alerts = standingAlerts(view.status);
  return alerts.length > 0 &&
    h("section", { class: "alerts wide", key: "alerts", "aria-label": "Alerts" },
      alerts.map((alert) => standing(alert, context)));
}

function standing(alert, { nowMs, actions }) {
  const level = alert.state === "shelved" ? "unknown" : alert.severity;
  const about = [
    words(alert.severity),
    words(alert.rule),
    alert.since && (actions ? `raised ${age(alert.since, nowMs)}` : moment(alert.since)),
    alert.state !== "raised" && stateOf(alert),
  ];
  return h("article", { class: `alert ${level}`, key: alert.rule },
    icon(level),
    h("div", {},
      h("p", { class: "about" }, about.filter(Boolean).join(" · ")),
      h("h2", {}, restyled(alert.message)),
      h("p", {}, alert.action.replace(alert.advice, ""))),
    actions && h("div", { class: "buttons" },
      alert.state === "raised" && button("Acknowledge", () => actions.acknowledge(alert.rule)),
      alert.state !== "shelved" &&
        button(`Shelve ${SHELF_H} h`, () => actions.shelve(alert.rule, SHELF_H))));
}

function stateOf({ state, by, shelved_until }) {
  const who = by && ["acknowledged", "shelved"].includes(state) ? ` by ${by}` : "";
  return state + who + (state === "shelved" ? ` until ${moment(shelved_until)}` : "");
}

export function alertHistoryCard({ alert_events: events }, { actions }) {
  if (!actions && !events.length) return null;
  const rows = events.map(({ at, alert }) =>
    h("li", {},
      icon(alert.state === "cleared" ? "ok" : alert.severity),
      h("div", {},
        h("p", {}, h("b", {}, words(alert.rule)), ` ${stateOf(alert)}`),
        muted(moment(at), alert.state === "raised" && ` · ${alert.severity} · ${restyled(alert.message)}`))));
  return card({ title: "Alert history" }, rows.length ? foldedList(rows, 5) : muted("None yet."));
}

// The live page: asks the service every two seconds, and shows what it last said.

import { axisActions, planActions } from "./actions.js";
import { getBriefs, getService, getView, Refusal } from "./api.js";
import { axisList } from "./axis-list.js";
import { h, render } from "./dom.js";
import { moment, useZone } from "./format.js";
import { badge, notice } from "./parts.js";
import { NO_FILTER } from "./plan/filter.js";
import { plantView, TABS } from "./plan/screen.js";
import { recall, remember } from "./remembered.js";

const POLL_MS = 2000;
const PACE_HELP = "The axis on the screen is updated every second. An overload never waits.";
const element = (id) => document.getElementById(id);
const tokenForm = element("token");

/** {service, axes, heardMs}: the last whole answer. It also has a view, or a tab with its data. */
let latest = null;
let failure = null;
let days = null;
let choices = { filter: NO_FILTER, unfolded: [], pressed: [], printing: false, order: "date", column: "used", reversed: false, years: 1 };
/** The cards are most of the code, so they are loaded with the first axis and not with the plan. */
let axisView;
let round = 0;
let timer;

const askedAxis = () => new URLSearchParams(location.hash.slice(1)).get("axis");

/** A twin of one axis opens on that axis. */
function chosenAxis(axes) {
  const [names, asked] = [Object.keys(axes), askedAxis()];
  return names.length === 1 && !location.hash ? names[0] : names.find((each) => each === asked);
}

async function fetchAxis(name) {
  const view = await getView(name, days);
  // Only once the service has answered: a browser does not try a failed import again.
  ({ axisView } = await import("./axis.js"));
  return { view };
}

async function fetchAll() {
  const [tab, isAxisAsked] = [TABS[location.hash.slice(1)] ?? TABS.plan, askedAxis()];
  const [service, axes, early] =
    await Promise.all([getService(), getBriefs(), isAxisAsked ? null : tab.load(choices)]);
  const name = chosenAxis(axes);
  const shown = name ? await fetchAxis(name) : { tab, data: early ?? (await tab.load(choices)) };
  return { service, axes, ...shown, heardMs: performance.now() };
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++round;
  const [answer, error] = await fetchAll().then((all) => [all, null], (why) => [latest, why]);
  if (mine !== round) return; // a later round knows better
  [latest, failure] = [answer, error];
  const locked = failure?.status === 401;
  if (!locked) timer = setTimeout(refresh, POLL_MS);
  tokenForm.hidden = !locked;
  if (locked) askForToken();
  else draw();
}

function askForToken() {
  for (const id of ["service", "banners", "page"]) render(element(id));
  element("dialog").close();
  tokenForm.querySelector(".refusal").textContent = recall("token") && "That token was refused.";
  tokenForm.elements.token.select();
  tokenForm.elements.token.focus();
}

function draw() {
  document.body.classList.toggle("stale", Boolean(failure));
  render(element("banners"), failure ? lostService() : [serviceFaults(latest.service.health), missingAxis()]);
  if (!latest) return;
  const { service, axes, view, heardMs } = latest;
  useZone(service.timezone);
  const nowMs = Date.parse(service.now) + performance.now() - heardMs;
  document.title = [view?.name, service.name, "Guideway twin"].filter(Boolean).join(" · ");
  render(element("service"),
    h("b", { title: `Version ${service.version}` }, service.name),
    !failure && h("small", { title: PACE_HELP }, `Updates every ${service.health.pace_s} s · ${service.timezone} time`),
    badge(failure ? { level: "critical", word: "Not live" } : { level: "ok", word: "Live" }));
  render(element("page"),
    view && axisList(axes, view.name, nowMs),
    h("main", {}, view
      ? axisView(view, { nowMs, days, actions: { ...axisActions(view, refresh), showDays } })
      : plantView(latest, { nowMs, choices, choose, actions: planActions(refresh) })));
}

function choose(changes) {
  choices = { ...choices, ...changes };
  if (!tokenForm.hidden) return;
  draw();
  if (latest?.tab === TABS.parts && ("filter" in changes || "years" in changes)) refresh();
}

function lostService() {
  const what = failure instanceof Refusal ? failure.message : "The service does not answer.";
  const stale = latest ? `What you see is out of date: it is from ${moment(latest.service.now)}. ` : "";
  return notice("critical", what, `${stale}The page keeps trying.`);
}

const missingAxis = () => askedAxis() && !Object.hasOwn(latest.axes, askedAxis()) &&
  notice("warning", `There is no axis "${askedAxis()}".`, "It may have been renamed. Search all axes for it.");

const serviceFaults = ({ faults, links }) => [
  faults.map((fault) => notice("critical", "The service has a fault.", fault)),
  Object.entries(links).map(([name, problem]) => problem && notice("warning", `${name}:`, problem.replace(`${name}: `, ""))),
];

function showDays(span) {
  days = span;
  refresh();
}

addEventListener("hashchange", async () => {
  choices = { ...choices, pressed: [] };
  await refresh();
  scrollTo(0, 0);
  document.querySelector("main h1")?.focus({ preventScroll: true });
});
addEventListener("beforeprint", () => choose({ printing: true }));
addEventListener("afterprint", () => choose({ printing: false }));
document.addEventListener("visibilitychange", () => document.hidden || refresh());
tokenForm.onsubmit = (event) => {
  event.preventDefault();
  remember("token", tokenForm.elements.token.value.trim());
  refresh();
};
element("name").value = recall("name");
element("name").oninput = (event) => remember("name", event.target.value.trim());
refresh();

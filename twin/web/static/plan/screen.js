// The first screen: what is due, on which machine, with which lubricant. On paper it is a work list.

import { conditionOf, mostUrgentFirst, standingAlerts } from "../condition.js";
import { h } from "../dom.js";
import { counted, figure, known, moment, words } from "../format.js";
import { button, icon, linkTo, muted, tag } from "../parts.js";
import { recall } from "../remembered.js";
import {
  byMachine, choicesOf, filtered, greasedAxes, groupKey, NO_FILTER, PERIODS, rowsOf, WEEK_DAYS,
} from "./rows.js";

/** More than this is folded away, which keeps a hall of 1,000 axes quick. */
const MACHINES_SHOWN = 40;
const CONCERNS_SHOWN = 8;
/** So few rows fit a screen in one column and in larger type. */
const ROOMY_ROWS = 14;
const CALENDAR_DAYS = 90;
const TASKS = { refill: "Refill reservoir", screw_lubrication: "Lubricate screw", replacement: "Replace guide", screw_replacement: "Replace screw" };

/** `choices` is {filter, unfolded, printing}, and `choose` changes some of them. */
export function planView({ service, axes, jobs }, { nowMs, choices, choose, actions }) {
  const all = rowsOf(jobs, axes, nowMs);
  const rows = filtered(all, choices.filter);
  const context = { choices, choose, actions, greased: greasedAxes(axes) };
  const shownAxes = Object.fromEntries(rows.map(({ axis }) => [axis, axes[axis]]));
  const narrowedTo = Object.values(choices.filter).filter(Boolean).map(words);
  return h("div", { class: all.length <= ROOMY_ROWS ? "plan roomy" : "plan", key: "plan" },
    h("header", {},
      h("h1", { tabindex: -1 }, choices.printing ? "Work list" : "Plan"),
      Object.values(axes).some((brief) => brief.simulated) && tag("Simulated"),
      h("p", { class: "on-paper" }, [service.name, moment(nowMs), ...narrowedTo].join(" · ")),
      filters(all, context),
      exits(service, context)),
    concerns(shownAxes, nowMs, context),
    rows.length
      ? Object.keys(PERIODS).map((name) => period(name, rows.filter((row) => row.period === name), context))
      : h("div", { class: "card nothing" },
        h("p", {}, "No job matches the search and the filters."),
        button("Show all jobs", () => choose({ filter: NO_FILTER }))),
    muted("Amounts are for each block.", rows.some((row) => row.unsure) && " * The date is unsure: the job may be due sooner."),
    h("p", { class: "on-paper signature" }, h("span", {}, "Done by"), h("span", {}, "Date")));
}

function filters(rows, { choices: { filter }, choose }) {
  const set = (key) => (event) => choose({ filter: { ...filter, [key]: event.target.value } });
  const select = (key, nameOf = String) => {
    const values = choicesOf([...rows, filter], key);
    return (values.length > 1 || filter[key]) &&
      h("select", { key, "aria-label": words(key), oninput: set(key), chosen: filter[key] },
        h("option", { value: "" }, `All ${key}s`),
        values.map((value) => h("option", { value }, nameOf(value))));
  };
  return h("div", { class: "filters", role: "search" },
    h("input", {
      type: "search",
      "aria-label": "Search",
      placeholder: "Search axis, part, lubricant",
      oninput: set("search"),
      chosen: filter.search,
    }),
    select("area"), select("machine"), select("task", words));
}

function exits({ calendar_token }, { choices: { filter }, actions }) {
  const link = (label, file, days, title, token) => {
    const asked = { days, ...(filter.machine && { machine: filter.machine }), ...(token && { token }) };
    const query = `?${new URLSearchParams(asked)}`;
    const onclick = (event) => actions.download(event, file, query);
    return h("a", { href: `api/${file}${query}`, title, onclick }, label);
  };
  const calendarHelp = calendar_token || !recall("token")
    ? "To subscribe, paste this link into your calendar"
    : "A file to import. To subscribe instead, ask the administrator to set web.calendar_token";
  return h("div", { class: "exits" },
    link("CSV", "plan.csv", WEEK_DAYS, "This week's jobs, for a spreadsheet"),
    link("Calendar", "plan.ics", CALENDAR_DAYS, calendarHelp, calendar_token),
    button("Print work list", () => print(), { class: "primary" }));
}

/** The items to show, and a button for the rest. */
function fold(name, items, most, amount, { choices: { unfolded, printing }, choose }) {
  const isWhole = printing ? name !== "later" : unfolded.includes(name);
  if (isWhole || items.length <= most) return [items, null];
  const unfold = () => choose({ unfolded: [...unfolded, name] });
  return [items.slice(0, most), button(`Show all ${amount}`, unfold, { class: "more" })];
}

/** Standing alerts and unknown axes. A lubrication that is due has its row below. */
function concerns(axes, nowMs, context) {
  const found = mostUrgentFirst(axes, nowMs).flatMap(([axis, brief]) => {
    const alerts = standingAlerts(brief).filter(({ rule }) => rule !== "lubrication_due");
    const saysSilent = alerts.some(({ rule }) => rule === "no_data");
    return [...alerts.map((alert) => [alert]), ...(saysSilent ? [] : [[]])]
      .map((one) => ({ axis, ...conditionOf({ ...brief, alerts: one }, nowMs) }))
      .filter(({ level }) => level !== "ok");
  });
  const [shown, more] = fold("concerns", found, CONCERNS_SHOWN, found.length, context);
  return found.length > 0 && h("section", { class: "concerns", key: "concerns", "aria-label": "To look at" },
    h("h2", {}, "To look at"),
    shown.map(({ axis, level, word }) =>
      h("a", { class: level, key: `${axis} ${word}`, href: linkTo(axis) }, icon(level), h("b", {}, axis), " ", word)),
    more);
}

function period(name, rows, context) {
  const [machines, more] = fold(name, byMachine(rows), MACHINES_SHOWN, counted(rows.length, "job"), context);
  return h("section", { class: `period ${name}`, key: name, "aria-label": PERIODS[name] },
    h("header", {}, h("h2", {}, PERIODS[name]), muted(rows.length ? counted(rows.length, "job") : "Nothing")),
    rows.length > 0 && h("div", { class: "machines" }, machines.map((each) => machineRows(each, context))),
    more);
}

function machineRows(rows, { greased, actions }) {
  const [{ machine, area, axis }] = rows;
  const key = groupKey(rows[0]);
  const axes = greased.get(key) ?? [];
  const isToGrease = rows.some((row) => row.task === "lubrication" && axes.includes(row.axis));
  const label = axes.length > 1 ? `All ${axes.length} greased` : "Greased";
  return h("div", { class: "machine", key },
    h("h3", {}, machine, " ", area && h("small", {}, area)),
    h("ul", {}, rows.map(jobRow)),
    isToGrease && button(label, () => actions.grease(machine ?? axis, axes), {
      "aria-label": `${label}: ${machine ?? axis}`,
      title: `Log a lubrication of ${axes.join(", ")}`,
    }));
}

function jobRow(row) {
  const { axis, task, part, blocks, lubricant, amount_cm3: cm3, condition } = row;
  const supply = TASKS[task] ?? [lubricant, known(cm3) && figure(cm3, "cm³")].filter(Boolean).join(" · ");
  return h("li", { key: `${axis} ${task}` },
    h("a", { href: linkTo(axis), title: condition.word }, icon(condition.level), h("b", {}, axis)),
    h("span", { class: "due", title: row.unsure_reason }, row.due_words, row.unsure && " *"),
    h("span", { class: "part" }, blocks && (part ? `${blocks} × ${part}` : counted(blocks, "block"))),
    h("span", { class: "supply" }, supply));
}

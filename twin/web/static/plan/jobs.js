// The plan: what to do, where and when. On paper it is a work list.

import { getJobs } from "../api.js";
import { conditionOf, mostUrgentFirst, standingAlerts } from "../condition.js";
import { h, svg } from "../dom.js";
import { counted, DAY_MS, figure, forecastDay, known, naturally } from "../format.js";
import { button, icon, linkTo, muted } from "../parts.js";
import { recall } from "../remembered.js";
import { byRoute, filtered, nothingFound, placeOf, queryOf } from "./filter.js";
import { axisLink, fileLink, fold, listTable, printButton } from "./table.js";

const [WEEK_DAYS, CALENDAR_DAYS, HORIZON_DAYS] = [7, 90, 365];
const PERIODS = { overdue: "Overdue", week: "This week", later: "Later" };
const [JOBS_SHOWN, CONCERNS_SHOWN] = [40, 8];
const KEPT_MS = 600_000;
/** These alerts have their row in the plan. */
const PLANNED_RULES = ["lubrication_due", "screw_lubrication_due"];
const DROP = "M10 2.5C7.5 6 5 9 5 12.5a5 5 0 0 0 10 0C15 9 12.5 6 10 2.5z";
const CAN = "M5 6h10v11H5zM8 6V3h4v3M5 12h10";
const EXCHANGE = "M3 7h13l-3.5-3.5M17 13H4l3.5 3.5";
const SIGNS = { lubrication: DROP, screw_lubrication: DROP, refill: CAN };

export const jobsTab = {
  title: "Plan",
  paperTitle: "Work list",
  filters: ["search", "area", "machine", "task"],
  load: () => getJobs(HORIZON_DAYS),
  view,
};

function view({ service, axes, data: jobs }, context) {
  const { choices, choose, actions, nowMs } = context;
  const rows = filtered(choices.printing ? jobs : withLogged(jobs, choices.pressed, nowMs), choices.filter)
    .filter((job) => !choices.printing || periodOf(job, nowMs) !== "later");
  if (choices.order === "route") rows.sort(byRoute);
  const notes = [...new Set(rows.map((job) => job.unsure_reason))].filter(Boolean);
  const machines = greasedMachines(axes, choices.filter);
  return {
    rows: jobs,
    fields: [
      h("select", {
        key: "order", "aria-label": "Order", chosen: choices.order, oninput: (event) => choose({ order: event.target.value }),
      }, h("option", { value: "date" }, "By date"), h("option", { value: "route" }, "By route")),
      machines.length > 0 &&
        button("Log a whole machine…", () => actions.logMachine(machines, choices.filter.machine)),
    ],
    exits: exits(service, context),
    content: [
      concerns(axes, context),
      rows.length || !jobs.length || choices.printing
        ? Object.keys(PERIODS).map((name) =>
          period(name, rows.filter((job) => periodOf(job, nowMs) === name), notes, context))
        : nothingFound("job", context),
      notes.map((note, index) => muted(h("sup", {}, index + 1), ` The date is unsure. ${note}`)),
      h("p", { class: "on-paper signature" }, h("span", {}, "Done by"), h("span", {}, "Date")),
    ],
  };
}

/**
 * A job that was just logged keeps its row, in place of the next one of its task. Else another row
 * would slide under the pointer, and a second press would log that.
 */
function withLogged(jobs, pressed, nowMs) {
  const ids = new Set(jobs.map((job) => job.id));
  const logged = pressed.filter(({ id, pressedMs }) => !ids.has(id) && nowMs - pressedMs < KEPT_MS);
  const isNext = (job) => logged.some(({ axis, task }) => axis === job.axis && task === job.task);
  return [...jobs.filter((job) => !isNext(job)), ...logged.map((job) => ({ ...job, isLogged: true }))]
    .sort((a, b) => a.due_at.localeCompare(b.due_at) || naturally(a.axis, b.axis) || naturally(a.task, b.task));
}

function periodOf({ overdue, due_at: at }, nowMs) {
  if (overdue) return "overdue";
  return Date.parse(at) - nowMs <= WEEK_DAYS * DAY_MS ? "week" : "later";
}

/** The machines, each with the axes that a round with the grease gun serves. */
function greasedMachines(axes, { area }) {
  const machines = new Map();
  for (const [name, brief] of Object.entries(axes).sort(([a], [b]) => naturally(a, b))) {
    const { machine, machine_label: label } = brief;
    if (!machine || brief.oiled || brief.central || (area && brief.area !== area)) continue;
    if (!machines.has(machine)) machines.set(machine, { name: machine, label: label ?? machine, axes: [] });
    machines.get(machine).axes.push({ name, label: brief.label ?? name });
  }
  return [...machines.values()];
}

function exits({ calendar_token: token }, context) {
  const { filter } = context.choices;
  const calendarHelp = token || !recall("token")
    ? "To subscribe, paste this link into your calendar"
    : "A file to import. To subscribe instead, ask the administrator for a calendar token";
  const calendar = queryOf(filter, { days: CALENDAR_DAYS, ...(token && { token }) });
  return [
    fileLink("CSV", "plan.csv", queryOf(filter, { days: WEEK_DAYS }), "This week's jobs, for a spreadsheet", context),
    fileLink("Calendar", "plan.ics", calendar, calendarHelp, context),
    printButton("Print work list"),
  ];
}

/** Standing alerts and unknown axes. */
function concerns(axes, context) {
  const { nowMs, choices } = context;
  const all = mostUrgentFirst(axes, nowMs).flatMap(([axis, brief]) => {
    const alerts = standingAlerts(brief).filter(({ rule }) => !PLANNED_RULES.includes(rule));
    const saysSilent = alerts.some(({ rule }) => rule === "no_data");
    return [...alerts.map((alert) => [alert]), ...(saysSilent ? [] : [[]])]
      .map((one) => conditionOf({ ...brief, alerts: one }, nowMs))
      .filter(({ level }) => level !== "ok")
      .map(({ level, word }) => ({ ...brief, axis, level, state: word }));
  });
  const rank = ({ level }) => ["critical", "warning", "unknown"].indexOf(level);
  const found = filtered(all, choices.filter).sort((a, b) => rank(a) - rank(b) || naturally(a.axis, b.axis));
  const [shown, more] = fold("concerns", found, CONCERNS_SHOWN, context);
  return found.length > 0 && h("section", { class: "concerns", key: "concerns", "aria-label": "To look at" },
    h("h2", {}, "To look at"),
    shown.map(({ axis, label, level, state }) =>
      h("a", { class: level, key: `${axis} ${state}`, href: linkTo(axis) },
        icon(level), h("b", {}, label ?? axis), " ", state)),
    more);
}

function period(name, jobs, notes, context) {
  const open = jobs.filter((job) => !job.isLogged).length;
  const [shown, more] = fold(name, jobs, JOBS_SHOWN, context);
  return h("section", { class: `period ${name}`, key: name, "aria-label": PERIODS[name] },
    h("header", {}, h("h2", {}, PERIODS[name]), muted(open ? counted(open, "job") : "Nothing")),
    jobs.length > 0 && listTable(columns(notes, context), shown, (job) => `${job.axis} ${job.task}`),
    more);
}

const columns = (notes, context) => [
  { name: "job", head: "Job", cell: (job) => [sign(job.task), job.instruction] },
  { name: "name", head: "Axis", cell: (job) => [axisLink(job), job.estimated && h("small", {}, " estimated")] },
  { name: "place", head: "Place", cell: placeOf },
  { name: "due", head: "Due", cell: (job) => [
    forecastDay(job.due_at, context.nowMs),
    job.unsure && h("sup", { title: job.unsure_reason }, notes.indexOf(job.unsure_reason) + 1),
    h("small", {}, ` ${job.due_words}`),
  ] },
  { name: "supply", head: "Part and lubricant", cell: supplies },
  { name: "done", head: "Done", cell: (job) => doneButton(job, context) },
];

/** It stays the same element once the job is logged, and so keeps the focus. */
function doneButton(job, { nowMs, choices, choose, actions }) {
  if (job.isLogged) return button("✓ Logged", () => {}, { key: "done", "aria-disabled": true });
  const log = () => {
    const others = choices.pressed.filter(({ axis, task }) => axis !== job.axis || task !== job.task);
    choose({ pressed: [...others, { ...job, pressedMs: nowMs }] });
    actions.logJob(job);
  };
  return button(job.task.endsWith("replacement") ? "Log as done…" : "Log as done", log, {
    key: "done", "aria-label": `Log as done: ${job.instruction}, ${job.label ?? job.axis}`,
  });
}

const sign = (task) => svg("svg", { class: "sign", viewBox: "0 0 20 20", "aria-hidden": true },
  svg("path", { d: SIGNS[task] ?? EXCHANGE }));

const supplies = ({ part, preload, screw, blocks, lubricant, amount_cm3: cm3 }) => [
  part && `${blocks} × ${part} ${preload ?? ""}`.trim(),
  screw,
  lubricant,
  known(cm3) && figure(cm3, "cm³") + (blocks ? " each" : ""),
].filter(Boolean).join(" · ");

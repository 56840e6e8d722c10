// What the buttons of the plan and of an axis do.

import { explain, getFile, getLogCsv, Refusal, sendCommand } from "./api.js";
import { askForMachine, askForName, askForNewPart, askForRecompute, askForUndo, askForWork } from "./dialog.js";
import { h } from "./dom.js";
import { words } from "./format.js";
import { nameOf } from "./kinds.js";
import { recall } from "./remembered.js";
import { toast } from "./toast.js";

let busy = false;

/** One at a time, so that an impatient second press logs nothing twice. */
const pressed = (action) => async (...values) => {
  if (busy) return;
  busy = true;
  document.body.classList.add("busy");
  try {
    await action(...values);
  } catch (error) {
    toast("critical", explain(error));
  } finally {
    busy = false;
    document.body.classList.remove("busy");
  }
};

/** Does `action(name)`. If this browser knows no name yet, it asks for one first. */
const signed = (title, verb, action) =>
  recall("name") ? pressed(action)(recall("name")) : askForName(title, verb, ({ by }) => action(by));

/** `entries` are [axis, id] pairs. */
async function undo(entries, by, refresh) {
  try {
    while (entries.length) {
      const [axis, id] = entries[0];
      await sendCommand(axis, { command: "undo", entry_id: id, by });
      entries.shift(); // a second try goes on from here
    }
  } finally {
    refresh();
  }
  toast("ok", "It is undone.");
}

/** Logs the same work on each axis, and says what became of it, with a button to undo it. */
async function record(axes, command, outcome, refresh) {
  const answers = await Promise.allSettled(axes.map((axis) => sendCommand(axis, command)));
  refresh();
  const failure = answers.find((answer) => answer.reason)?.reason;
  const failed = axes.filter((_, index) => answers[index].reason);
  if (failed.length === axes.length) throw failure;
  const entries = axes.map((axis, index) => [axis, answers[index].value?.entry_id]).filter(([, id]) => id);
  const notices = [...new Set(answers.map((answer) => answer.value?.note))].filter(Boolean);
  const offer = entries.length > 0 && (() => signed("Undo it?", "Undo", (by) => undo(entries, by, refresh)));
  if (failure) toast("critical", `Logged, but not for ${failed.join(", ")}. ${explain(failure)}`, offer);
  else if (notices.length) toast("warning", notices.join(" "), offer);
  else toast("ok", outcome, offer);
}

export const planActions = (refresh) => ({
  logJob({ axis, label, task, instruction }) {
    const [name, command] = [label ?? axis, task === "refill" ? "lubrication" : task];
    const log = (values) => record([axis], { command, ...values }, `Logged for ${name}: ${instruction}.`, refresh);
    if (task.endsWith("replacement")) return askForNewPart(name, task, log);
    signed(`${instruction}: ${name}`, "Log as done", (by) => log({ by }));
  },
  logMachine: (machines, chosen) => askForMachine(machines, chosen, (axes, values) => {
    if (!axes.length) throw new Refusal(422, "no axis is ticked.");
    const outcome = `Lubrication of ${axes.map(({ label }) => label).join(", ")} is logged.`;
    return record(axes.map(({ name }) => name), { command: "lubrication", ...values }, outcome, refresh);
  }),
  /** A plain link cannot send the token. */
  download(event, file, query) {
    if (!recall("token")) return;
    event.preventDefault();
    pressed(async () => save(await getFile(file + query), file))();
  },
});

export function axisActions(view, refresh) {
  const axis = view.name;
  const log = (kind, values, outcome = `${words(nameOf(kind))} of ${axis} is logged.`) =>
    record([axis], { command: kind, ...values }, outcome, refresh);
  const attend = async (command, outcome) => {
    await sendCommand(axis, { ...command, by: recall("name") });
    refresh();
    toast("ok", `${words(command.rule)}: ${outcome}.`);
  };
  return {
    lubricate: () => signed(`Log a lubrication of ${axis}`, "Log lubrication", (by) => log("lubrication", { by })),
    open: (kind) => askForWork(kind, view, ({ unit, reading, ...values }) =>
      log(kind, unit ? { ...values, [unit]: reading } : values)),
    recompute: () => askForRecompute(view, (values) =>
      log("recompute", values, `The wear of ${axis} is recomputed.`)),
    confirmUndo: (entry) => askForUndo(entry, ({ by }) => undo([[axis, entry.id]], by, refresh)),
    acknowledge: pressed((rule) => attend({ command: "ack", rule }, "acknowledged")),
    shelve: pressed((rule, hours) => attend({ command: "shelve", rule, hours }, "shelved")),
    exportLog: pressed(async () => save(await getLogCsv(axis), `${axis}-maintenance.csv`)),
  };
}

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

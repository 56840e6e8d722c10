// The service's HTTP API. Addresses are relative, so the page works under a proxy's path.

import { recall } from "./remembered.js";

const READ_LIMIT_MS = 8000;
const COMMAND_LIMIT_MS = 30_000;

/** The service answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

async function call(path, body) {
  const token = recall("token");
  const response = await fetch(`api/${path}`, {
    method: body ? "POST" : "GET",
    body,
    headers: {
      ...(body && { "Content-Type": "application/json" }),
      ...(token && { Authorization: `Bearer ${token}` }),
    },
    signal: AbortSignal.timeout(body ? COMMAND_LIMIT_MS : READ_LIMIT_MS),
  });
  if (response.ok) return response;
  const fallback = `HTTP status ${response.status}`;
  if (response.status >= 500) throw new Error(fallback);
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.reason ?? fallback);
}

const json = async (path, body) => (await call(path, body)).json();
const axisPath = (axis) => `axes/${encodeURIComponent(axis)}`;

export const getService = () => json("service");
export const getBriefs = async () => (await json("overview")).axes;
export const getJobs = async (days) => (await json(`plan?days=${days}`)).jobs;
export const getWear = async () => (await json("wear")).axes;
export const getParts = (query) => json(`parts${query}`);
export const getFile = async (path) => (await call(path)).blob();
export const getView = (axis, days) => json(`${axisPath(axis)}/view${days ? `?days=${days}` : ""}`);
export const getLogCsv = (axis) => getFile(`${axisPath(axis)}/maintenance.csv`);

/** Pressing again soon after an answer was lost is a retry; a day later it is another job. */
const RETRY_WITHIN_MS = 600_000;
/** The same command this soon after its answer is a double tap. */
const REPEAT_WITHIN_MS = 5000;
/** By axis, its latest command: {what, id, untilMs}. */
const latest = new Map();

/** A retry or a double tap carries the same id, so that it cannot be done twice. */
export async function sendCommand(axis, command) {
  const what = JSON.stringify(command);
  let sent = latest.get(axis);
  if (sent?.what !== what || Date.now() > sent.untilMs) {
    const id = `page-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
    sent = { what, id, untilMs: Date.now() + RETRY_WITHIN_MS };
    latest.set(axis, sent);
  }
  const answer = await json(`${axisPath(axis)}/commands`, JSON.stringify({ id: sent.id, ...command }));
  sent.untilMs = Date.now() + REPEAT_WITHIN_MS;
  return answer;
}

export const explain = (error) =>
  error instanceof Refusal
    ? `Refused: ${error.message}`
    : "The service did not answer, so the action may not have been saved. It is safe to try again.";

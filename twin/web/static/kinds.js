// The kinds of log entry, in words and as marks on a chart.

import { spaced } from "./format.js";

/** No two share a letter. */
const KINDS = {
  lubrication: { letter: "L" },
  replacement: { letter: "R" },
  screw_replacement: { letter: "S" },
  screw_lubrication: { letter: "N", name: "screw lubrication" },
  meter: { letter: "M", name: "meter reading" },
  baseline: { letter: "B" },
  correction: { letter: "C" },
  recompute: { letter: "W", name: "wear recomputed" },
  discard: { letter: "D", name: "data discarded" },
  recording: { letter: "A", name: "recording added" },
};

export const letterOf = (kind) => KINDS[kind]?.letter ?? "?";

export const nameOf = (kind) => KINDS[kind]?.name ?? spaced(kind);

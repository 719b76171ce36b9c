// The rows of `actions.js` for D1 to D4.

import { isDispatcher, live, station } from "./store.js";

const ON_A_LINE = ["line", "line work"];
const seenOf = (line) => live.lines.get(line) ?? {};

export const hasControl = (name) => live.stations.get(name)?.control === (isDispatcher() ? "dispatcher" : "local");

const workLine = (label, action, state, when = () => true) => ({
  label,
  on: ON_A_LINE,
  when: (line) => seenOf(line).state === state && when(line),
  body: (line) => ({ do: "work_line", line, action }),
});

const keyStaff = (label, out) => ({
  label,
  on: ON_A_LINE,
  when: (line) => live.lines.has(line) && out !== "staff_out" in seenOf(line),
  body: (line) => ({ do: "key_staff", line, out }),
});

export const LINE_WORK = [
  workLine("Consent", "consent", "free", (line) => station.lines.get(line).ways.includes("in")),
  workLine("Confirm arrival", "confirm_arrival", "train coming"),
  workLine("Give back", "return_consent", "consent received"),
  keyStaff("Take staff", true),
  keyStaff("Replace staff", false),
  {
    each: (line) => station.lines.get(line).ways,
    label: (to) => `Turn ${to}`,
    on: ON_A_LINE,
    sealed: true,
    when: (line) => seenOf(line).state,
    body: (line, to) => ({ do: "change_direction", line, to }),
  },
  { label: "Hand over", on: ["station"], when: hasControl, body: (name) => ({ do: "hand_over", station: name }) },
  {
    label: "Seize control",
    on: ["station"],
    sealed: true,
    when: (name) => !isDispatcher() && live.stations.get(name)?.control === "dispatcher",
    body: (name) => ({ do: "seize_control", station: name }),
  },
];

// The rows of `actions.js` for M4 and M11.

import { stands } from "./precautions.js";
import { live, station } from "./store.js";

const ON_A_LINE = ["line", "line work"];
const blocksOf = (line) => station.lines.get(line).speed_coded_blocks;
const darkness = (line) => blocksOf(line).map((block) => stands(live.objects.get(block), "dark"));

const switchTo = (on, label, when) => ({ label, on: ["mode"], when, body: (mode) => ({ do: "set_mode", mode, on }) });

export const METRO = [
  switchTo(true, "Switch on", (id, seen) => !seen.on),
  switchTo(true, "Resume", (id, seen) => seen.halted.length > 0),
  switchTo(false, "Switch off", (id, seen) => seen.on),
  {
    label: "Darken blocks",
    on: ON_A_LINE,
    sealed: true,
    when: (line) => darkness(line).includes(false),
    body: (line) => ({ do: "darken_blocks", line }),
  },
  {
    label: "Light blocks",
    on: ON_A_LINE,
    when: (line) => darkness(line).includes(true),
    body: (object) => ({ do: "lift", precaution: "dark", object }),
  },
];

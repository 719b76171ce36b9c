// S9: troubles that were over too soon to be seen, with their times.

import { actionButtons } from "./actions.js";
import { command } from "./commands.js";
import { $, patch, setText } from "./dom.js";
import { linkTo } from "./names.js";
import { live, may, view } from "./store.js";
import { table } from "./table.js";
import { capital } from "./text.js";

const moment = (seconds) => new Date(seconds * 1000).toLocaleString("sv");

export const latchText = ({ what, at, count }) => `${what}, ${moment(at)}${count > 1 ? ` (${count} times)` : ""}`;

const COLUMNS = {
  Object: (seen, id) => linkTo(id),
  Event: ({ latched }) => capital(latched.what),
  Route: ({ latched }) => linkTo(latched.route),
  First: ({ latched }) => moment(latched.first_at),
  Last: ({ latched }) => moment(latched.at),
  Times: ({ latched }) => latched.count,
  "": (seen, id) => actionButtons(id, seen, "latch"),
};

export function showLatches() {
  $("clear-latches").onclick = () => command({ do: "clear_latches" }, "All latches cleared.");
  view(["objects"], () => {
    const rows = [...live.objects].filter(([, seen]) => seen.latched);
    rows.sort(([, one], [, other]) => other.latched.at - one.latched.at);
    patch($("latches"), table(COLUMNS, rows, "Nothing is latched."));
    setText($("tab-latches"), rows.length ? `Latches (${rows.length})` : "Latches");
    $("clear-latches").hidden = !rows.length || !may("maintainer");
  });
}

// The journal's latest events, newest first, narrowed by what is typed.

import { $ } from "./dom.js";
import { linkTo } from "./names.js";
import { labelOf, live, touch, ui, view } from "./store.js";
import { patchLongTable } from "./table.js";
import { matches } from "./text.js";

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const FILTERS = {
  all: () => true,
  warnings: (event) => event.level !== "info",
  sealed: (event) => event.sealed,
};

const COLUMNS = {
  Time: (event) => CLOCK.format(event.time * 1000),
  Subject: (event) => linkTo(event.subject),
  Event: (event) => `${event.level === "info" ? "" : "▲ "}${event.text}`,
  Rule: (event) => event.rule,
  By: (event) => event.who,
};

export function showLog() {
  $("log").onscroll = $("log-search").oninput = $("log-filter").oninput = () => touch("events");
  view(["events", "tab"], () => {
    if (ui.tab !== "log") return;
    const query = $("log-search").value;
    const found = ({ subject, text, rule, who }) => matches(query, subject, labelOf(subject), text, rule, who);
    const rows = [...live.events].filter(([, event]) => FILTERS[$("log-filter").value](event) && found(event));
    rows.sort(([, one], [, other]) => other.number - one.number);
    patchLongTable($("log"), COLUMNS, rows, "No event matches.", (event) => event.level);
  });
}

// The journal's events, newest first. The feed has the latest, and a search asks the station for older ones.

import { read } from "./api.js";
import { $, setText } from "./dom.js";
import { linkTo } from "./names.js";
import { isDispatcher, labelOf, live, touch, ui, view } from "./store.js";
import { patchLongTable } from "./table.js";
import { matches } from "./text.js";

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const CALENDAR = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });
const TYPING_MS = 200;
const MOST_FOUND = 500;
const FILTERS = {
  all: () => true,
  warnings: (event) => event.level !== "info",
  sealed: (event) => event.sealed,
};

const COLUMNS = {
  Time: (event) => when(new Date(event.time * 1000)),
  Subject: (event) => linkTo(event.subject),
  Event: (event) => `${event.level === "info" ? "" : "▲ "}${event.text}`,
  Rule: (event) => event.rule,
  By: (event) => event.who,
};

const when = (date) => (date.toDateString() === new Date().toDateString() ? CLOCK : CALENDAR).format(date);
/** The dispatcher numbers events afresh, so one that is also found in a station's journal is known by what it says. */
const keyOf = ({ number, time, subject, text }) => (isDispatcher() ? `${time} ${subject} ${text}` : String(number));
const numbers = () => [...live.events.values()].map((event) => event.number);

/** `upTo` is the newest event that the search can have seen. */
let search = { events: [], note: "" };

function searchJournal() {
  const [words, kind] = [$("log-search").value.trim(), $("log-filter").value];
  const mine = (search = { events: search.events, note: "" });
  touch("events");
  if (!words && kind === "all") return void (mine.events = []);
  Object.assign(mine, { note: "Searching…", upTo: Math.max(0, ...numbers()) });
  setTimeout(async () => {
    if (search !== mine) return;
    const query = new URLSearchParams({ words, kind, limit: MOST_FOUND });
    const { events, whole_journal } = await read(`log/search?${query}`)
      .then(JSON.parse)
      .catch(() => ({ events: [] }));
    const scope = events.length < MOST_FOUND ? "Searched the whole journal" : "Older matches are left out";
    Object.assign(mine, { events, note: whole_journal ? scope : "Searched only the latest events" });
    touch("events");
  }, TYPING_MS);
}

export function showLog() {
  $("log").onscroll = () => touch("events");
  $("log-search").oninput = $("log-filter").oninput = searchJournal;
  view(["events", "tab"], () => {
    if (ui.tab !== "log") return;
    if (live.events.size && Math.min(...numbers()) > search.upTo + 1) searchJournal(); // The feed has moved past it.
    const query = $("log-search").value;
    const found = ({ subject, text, rule, who }) => matches(query, subject, labelOf(subject), text, rule, who);
    const known = new Map([...search.events, ...live.events.values()].map((event) => [keyOf(event), event]));
    const rows = [...known].filter(([, event]) => FILTERS[$("log-filter").value](event) && found(event));
    rows.sort(([, one], [, other]) => (isDispatcher() && other.time - one.time) || other.number - one.number);
    setText($("log-scope"), search.note);
    patchLongTable($("log"), COLUMNS, rows, "No event matches.", (event) => event.level);
  });
}

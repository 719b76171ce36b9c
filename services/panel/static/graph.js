// The time-distance graph: time runs to the right, and the line runs down the page.

import { read } from "./api.js";
import { say } from "./commands.js";
import { $, h, patch, svg } from "./dom.js";
import { isDispatcher, live, station, touch, ui, view } from "./store.js";

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "short", hourCycle: "h23" });
const MARGIN = { left: 84, right: 40, top: 8, bottom: 20 };
const TICKS = 10;
const STATION_PX = 18;
const LONGEST_LABEL = 11;
const COLOURS = ["#8fdcff", "#4ade80", "#ffb224", "#f9a8d4", "#e3c987", "#a5b4fc"];

const colourOf = (train) => COLOURS[[...train].reduce((sum, c) => sum + c.codePointAt(0), 0) % COLOURS.length];

function stationBand([name, { label, span_km }], { y, right }) {
  if (!span_km) return null;
  const [top, bottom] = span_km.map(y);
  return svg(
    "g",
    { key: name, class: "station" },
    svg("rect", { x: MARGIN.left, y: top, width: right - MARGIN.left, height: Math.max(bottom - top, 1) }),
    svg("text", { x: MARGIN.left - 6, y: (top + bottom) / 2 }, label.length > LONGEST_LABEL ? name : label),
  );
}

function* ticks({ x, from, now, bottom }) {
  const step = Math.round((now - from) / TICKS);
  for (let time = Math.ceil(from / step) * step; time <= now; time += step) {
    const rule = svg("path", { d: `M${x(time)} ${MARGIN.top}V${bottom}` });
    yield svg("g", { class: "tick" }, rule, svg("text", { x: x(time), y: bottom + 14 }, CLOCK.format(time * 1000)));
  }
}

/** A train that is still on the line is drawn on, dotted, from its last passing to now. */
function thread([train, rows], { x, y, from, now }) {
  const last = rows.at(-1);
  const isOn = [...live.numbers.values()].includes(train);
  if (last.time < from && !isOn) return null;
  const points = rows.map((row) => `${x(row.time)} ${y(row.km)}`);
  return svg(
    "g",
    { key: train, class: "thread", "data-number": train, style: `color: ${colourOf(train)}` },
    svg("path", { d: `M${points[0]}L${points.join("L")}` }),
    isOn && svg("path", { class: "since", d: `M${points.at(-1)}H${x(now)}` }),
    svg("text", { x: x(isOn ? now : last.time) + 4, y: y(last.km) }, train),
  );
}

function draw() {
  if (ui.tab !== "graph") return;
  const { width, height } = $("graph").getBoundingClientRect();
  const rows = [...live.passings.values()].sort((one, other) => one.time - other.time);
  const now = Math.max(Date.now() / 1000, rows.at(-1)?.time ?? 0);
  const from = now - $("graph-span").value;
  const [right, bottom] = [Math.max(width - MARGIN.right, MARGIN.left), height - MARGIN.bottom];
  const x = (time) => MARGIN.left + ((time - from) / (now - from)) * (right - MARGIN.left);
  const y = (km) => MARGIN.top + (km / station.length_km) * (bottom - MARGIN.top);
  const axes = { x, y, from, now, right, bottom };
  const threads = [...Map.groupBy(rows, (row) => row.train)].map((train) => thread(train, axes));
  patch(
    $("graph"),
    [...station.stations].map((entry) => stationBand(entry, axes)),
    [...ticks(axes)],
    svg("g", { key: "threads", style: `clip-path: inset(0 0 0 ${MARGIN.left}px) view-box` }, threads),
  );
}

async function exportPassings() {
  try {
    const href = URL.createObjectURL(new Blob([await read("passings.csv")], { type: "text/csv" }));
    h("a", { href, download: "passings.csv" }).click();
    URL.revokeObjectURL(href);
  } catch {
    say("The passing times could not be fetched.", "refused");
  }
}

export function showGraph() {
  if (!isDispatcher()) return;
  $("graph").style.minHeight = `${station.stations.size * STATION_PX}px`;
  $("graph-span").oninput = () => touch("graph");
  $("export-passings").onclick = exportPassings;
  new ResizeObserver(() => touch("graph")).observe($("page-graph"));
  setInterval(() => touch("graph"), 1000);
  view(["passings", "numbers", "tab", "graph"], draw);
}

// Joins the chart, the plan, the events and the table of runs. The address holds the run and the moment.

const byId = (id) => document.getElementById(id);
const traces = JSON.parse(byId("traces").textContent);
const chart = new Chart(byId("axis"), byId("lanes"));
const rows = [...byId("runs").querySelectorAll("tbody tr")];
const SHORTEST_S = 2, CLOSE_UP_S = 40, PLAY_SPEED = 10;
let run, plan, events, at = 0, opening = 0, playing = null;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

async function openRun(index, moment) {
  const ticket = ++opening, packed = traces.runs[index];
  const [trace, layout] = await Promise.all([packed.trace, traces.stations[packed.station]].map(unpacked));
  if (ticket !== opening) return;
  const station = { ...layout, kinds: new Map(layout.kinds), aspects: new Map(layout.aspects) };
  run = prepared(trace, station);
  [plan, events] = [new Plan(byId("plan"), station), eventsOf(run)];
  byId("run").value = index;
  for (const row of rows) row.classList.toggle("open", row.dataset.run === index);
  const slowest = run.stops.reduce((worst, stop) => (worst?.after_s > stop.after_s ? worst : stop), null);
  at = moment ?? run.findings[0]?.at_s ?? slowest?.at_s ?? run.faults[0]?.from ?? 0;
  if (moment === undefined) view(0, run.seconds);
  else view(at - CLOSE_UP_S / 2, CLOSE_UP_S);
  moveTo(at);
  byId("timeline").dataset.run = index;
}

function view(from, length) {
  length = Math.min(run.seconds, Math.max(SHORTEST_S, length));
  from = Math.min(run.seconds - length, Math.max(0, from));
  chart.show(run, from, from + length);
  chart.moveCursor(at);
}

function zoom(factor, about = at) {
  const length = Math.max(SHORTEST_S, (chart.to - chart.from) * factor);
  const share = about >= chart.from && about <= chart.to ? (about - chart.from) / (chart.to - chart.from) : 0.5;
  view(about - share * length, length);
}

function moveTo(moment) {
  at = Math.min(run.seconds, Math.max(0, moment));
  if (at < chart.from || at > chart.to) view(at - (chart.to - chart.from) / 4, chart.to - chart.from);
  chart.moveCursor(at);
  plan.show(run, at);
  listEvents(byId("events"), events, at, byId("filter").value);
  byId("clock").value = clock(at);
}

function toFault(fault) {
  if (!fault) return;
  const length = Math.min(CLOSE_UP_S, chart.to - chart.from);
  view(fault.from - length / 4, length);
  moveTo(fault.from);
  const row = chart.rows.find((row) => row.spans.includes(fault));
  byId("chart").scrollTop = row.top - byId("chart").clientHeight / 2;
}

function play() {
  playing = playing ? clearInterval(playing) : setInterval(() => (at < run.seconds ? moveTo(at + PLAY_SPEED / 10) : play()), 100);
  if (playing && at >= run.seconds) moveTo(0);
  byId("play").textContent = playing ? "Pause" : "Play";
}

const actions = {
  previous: () => toFault(run.faults.findLast((fault) => fault.from < at)),
  next: () => toFault(run.faults.find((fault) => fault.from > at)),
  "zoom-in": () => zoom(0.5),
  "zoom-out": () => zoom(2),
  whole: () => view(0, run.seconds),
  play,
};
const nudge = (way) => () => moveTo(at + (way * (chart.to - chart.from)) / 100);
const keys = {
  p: actions.previous, n: actions.next, "+": actions["zoom-in"], "=": actions["zoom-in"], "-": actions["zoom-out"],
  0: actions.whole, " ": play, ArrowLeft: nudge(-1), ArrowRight: nudge(1),
};

function followPointer() {
  const lanes = byId("lanes"), tip = byId("tip");
  const place = (event) => [event.clientX - lanes.getBoundingClientRect().x, event.clientY - lanes.getBoundingClientRect().y];
  let pressedAt = null;
  lanes.onpointerdown = (event) => {
    [pressedAt] = place(event);
    lanes.setPointerCapture(event.pointerId);
  };
  lanes.onpointermove = (event) => {
    const [x, y] = place(event), spans = pressedAt === null ? chart.spansAt(x, y).slice(-8) : [];
    if (pressedAt !== null) chart.choose(pressedAt, x);
    tip.hidden = !spans.length;
    tip.textContent = spans.map((span) => `${clock(span.from)}  ${span.text}`).join("\n");
    tip.style.translate = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px ${event.clientY + 16}px`;
  };
  lanes.onpointerup = (event) => {
    if (pressedAt === null) return;
    const [x] = place(event), [from, to] = [Math.min(x, pressedAt), Math.max(x, pressedAt)].map((x) => chart.secondsAt(x));
    if (Math.abs(x - pressedAt) > 5) view(from, to - from);
    else moveTo(from);
    lanes.onpointercancel();
  };
  lanes.onpointercancel = () => {
    pressedAt = null;
    chart.choose(0, 0);
  };
  lanes.onpointerleave = () => (tip.hidden = true);
  lanes.addEventListener("wheel", (event) => {
    const length = chart.to - chart.from;
    if (event.ctrlKey || event.metaKey) zoom(Math.exp(event.deltaY / 300), chart.secondsAt(place(event)[0]));
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) view(chart.from + (length * event.deltaX) / chart.width, length);
    else return;
    event.preventDefault();
  }, { passive: false });
}

function sortOnClick(heading, column) {
  heading.onclick = () => {
    const way = heading.ariaSort === "descending" ? 1 : -1, value = (row) => Number(row.cells[column].dataset.value);
    for (const other of heading.parentElement.children) other.ariaSort = null;
    heading.ariaSort = way > 0 ? "ascending" : "descending";
    rows[0].parentElement.append(...rows.sort((a, b) => way * (value(a) - value(b))));
  };
}

async function followAddress() {
  const asked = new URLSearchParams(location.hash.slice(1)), moment = Number.parseFloat(asked.get("at"));
  if (!Object.hasOwn(traces.runs, asked.get("run"))) return run || openRun(String(traces.first));
  await openRun(asked.get("run"), Number.isFinite(moment) ? moment : undefined);
  byId("timeline").scrollIntoView();
}

for (const { cells: [name, result], dataset } of rows) byId("run").add(new Option(`${name.textContent} (${result.textContent})`, dataset.run));
byId("runs").querySelectorAll("th").forEach(sortOnClick);
try {
  await followAddress();
  addEventListener("hashchange", followAddress);
  addEventListener("click", (event) => event.target.closest("a")?.hash === location.hash && followAddress());
  addEventListener("resize", () => (view(chart.from, chart.to - chart.from), moveTo(at)));
  for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  byId("run").onchange = () => (location.hash = `run=${byId("run").value}`);
  byId("filter").oninput = () => moveTo(at);
  byId("events").onclick = (event) => event.target.closest("li") && moveTo(Number(event.target.closest("li").dataset.at));
  byId("chart").onkeydown = (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  followPointer();
} catch (error) {
  Object.assign(byId("trouble"), { hidden: false, textContent: `This browser cannot draw the timeline: ${error.message}` });
}

// The live diagram: it follows the station's state, and two clicks set a route.

const POLL_MS = 200;
const $ = (id) => document.getElementById(id);

const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}

async function api(path, body) {
  const response = await fetch(`api/${path}`, {
    method: body ? "POST" : "GET",
    body: body && JSON.stringify(body),
    headers: { Authorization: `Bearer ${sessionStorage.getItem("token")}` },
    signal: AbortSignal.timeout(path === "state" ? 1500 : 30000),
  });
  if (response.status === 401) throw new Error("Open the address that `blockpost run` printed.");
  return path.endsWith(".svg") ? response.text() : response.json();
}

function say(text, refused = false) {
  $("message").textContent = text;
  $("message").classList.toggle("refused", refused);
}

const [station, drawing] = await Promise.all([api("station"), api("diagram.svg")]).catch((error) => {
  say(error.message, true);
  throw error;
});
$("name").textContent = document.title = station.name;
$("diagram").append(new DOMParser().parseFromString(drawing, "image/svg+xml").documentElement);
const groups = new Map([...document.querySelectorAll("[data-object]")].map((g) => [g.dataset.object, g]));

let entry = null;

function mark(className, ids) {
  for (const [id, group] of groups) group.classList.toggle(className, ids.includes(id));
}

async function command(body) {
  const reply = await api("commands", body).catch((error) => ({ reason: error.message }));
  say(reply.accepted ? (reply.note ?? `Setting ${reply.route}.`) : reply.reason, !reply.accepted);
  mark("at-fault", reply.objects ?? []);
}

$("diagram").addEventListener("click", (event) => {
  const id = event.target.closest("[data-object]")?.dataset.object;
  const route = station.routes.find((r) => r.entry === entry && r.exit === id);
  const onward = route || id === entry ? [] : station.routes.filter((r) => r.entry === id);
  entry = onward.length ? id : null;
  mark("selected", [entry]);
  mark("offered", onward.map((r) => r.exit));
  if (route) command({ do: "set_route", route: route.id });
  else say(entry ? "Now click an exit." : "Click an entry signal, then an exit.");
});

function showObject(id, seen) {
  const group = groups.get(id);
  const silent = seen.link !== "up" || seen.reading === "unknown";
  const track = seen.releasing ? "releasing" : seen.occupied ? "occupied" : seen.locked ? "locked" : "free";
  group.dataset.state = silent ? "unknown" : track;
  if (seen.kind === "points") {
    group.dataset.position = silent ? "unknown" : seen.moving ? "moving" : seen.position;
    group.dataset.locked = seen.locked;
  }
  if (seen.kind === "crossing") {
    group.dataset.lights = seen.warning ? "flashing" : "out";
    group.dataset.barriers = seen.barrier;
  }
  const aspect = station.objects[id].aspects?.[seen.aspect];
  for (const lamp of group.querySelectorAll(".lamp")) {
    const facing = (lamp.closest(".head").dataset.direction ?? seen.direction) === seen.direction;
    const flashing = aspect?.flashing && aspect.lamps.at(-1) === lamp.dataset.lamp;
    lamp.dataset.lit = facing && aspect?.lamps.includes(lamp.dataset.lamp) ? (flashing ? "flashing" : "on") : "out";
  }
}

function showList(list, rows) {
  const key = JSON.stringify(rows);
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.replaceChildren(...rows.map(({ text, route }) => {
    const item = Object.assign(document.createElement("li"), { textContent: text });
    const cancel = Object.assign(document.createElement("button"), { textContent: "Cancel" });
    cancel.onclick = () => command({ do: "cancel_route", route });
    if (route) item.append(cancel);
    return item;
  }));
}

for (;;) {
  const state = await api("state").catch(() => null);
  document.body.classList.toggle("stale", state?.interlocking.link !== "up");
  if (state) {
    for (const [id, seen] of Object.entries(state.objects)) showObject(id, seen);
    showList($("routes"), Object.entries(state.routes).map(([route, r]) => ({ route, text: `${route}: ${r.state}` })));
    showList($("alarms"), state.alarms.map((alarm) => ({ text: `${alarm.object}: ${alarm.text}` })));
  }
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}

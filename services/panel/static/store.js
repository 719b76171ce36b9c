// All that the page knows. Views name what they draw from, and are redrawn at most once a frame.

const ROLES = ["viewer", "operator", "maintainer"];
const TABLES = [
  ...["objects", "routes", "lines", "services", "alarms", "events", "devices", "trains", "summary"],
  ...["stations", "numbers", "passings", "modes"],
];

/** What does not change during a run. */
export const station = {};

/** The feed's tables. They are Maps, because an id may be any text, such as "constructor". */
export const live = Object.fromEntries(TABLES.map((name) => [name, new Map()]));

/** What is this page's own. Change it with `change`. */
export const ui = {
  role: "viewer",
  fresh: false,
  subject: null,
  train: null,
  holding: null,
  entry: null,
  via: null,
  shunt: false,
  pointed: null,
  blamed: [],
  tab: "working",
  world: false,
  scale: 1,
  box: null,
};

export const may = (role) => ROLES.indexOf(ui.role) >= ROLES.indexOf(role);
export const isHeard = (service) => ui.fresh && live.services.get(service)?.link === "up";
export const labelOf = (id) =>
  (station.places.get(id) ?? station.stations.get(id) ?? station.modes.get(id))?.label ??
  routeLabel(station.routes.get(id)) ??
  id;
export const kindOf = (id) =>
  station.places.get(id)?.kind ?? (live.services.has(id) ? "service" : station.stations.has(id) ? "station" : null);
export const isDispatcher = () => station.centre === "dispatcher";
export const stationOf = (id) => id?.split("/")[0];
/** On a line, each station has its own `control` and `confirm_s`. */
export const optionsAt = (id) => station.stations.get(stationOf(id)) ?? station;
export const routesFrom = (id) => station.routesFrom.get(id) ?? [];
export const setRoutesFrom = (id) => routesFrom(id).filter((route) => live.routes.has(route.id));

/** Its signal is at stop for some reason other than that the train has gone past. */
export const isHeld = (set) => set.state === "locked" && Boolean(set.held_by) && !set.entered;

/** A route's id is made of its signals' ids, which mean nothing to someone who is shown their labels. */
function routeLabel(route) {
  if (!route || [route.entry, route.exit].every((id) => labelOf(id) === id)) return null;
  return `${labelOf(route.entry)} → ${labelOf(route.exit)}${route.kind === "train" ? "" : ` ${route.kind}`}`;
}

export function loadStation(layout) {
  Object.assign(station, layout, {
    objects: new Map(Object.entries(layout.objects)),
    places: new Map([...Object.entries(layout.objects), ...Object.entries(layout.ends)]),
    routes: new Map(layout.routes.map((route) => [route.id, route])),
    routesFrom: Map.groupBy(layout.routes, (route) => route.entry),
    stations: new Map(Object.entries(layout.stations)),
    lines: new Map(Object.entries(layout.lines)),
    modes: new Map(Object.entries(layout.modes)),
  });
  // Every station may have a signal N, so away from the diagram the dispatcher's names say whose it is.
  if (isDispatcher()) for (const [id, place] of station.places) place.label = `${stationOf(id)}/${place.label}`;
}

export function receive({ whole, changes }) {
  for (const [name, rows] of Object.entries(whole ?? changes)) {
    const table = (live[name] ??= new Map());
    if (whole) table.clear();
    for (const [key, row] of Object.entries(rows)) {
      if (row === null) table.delete(key);
      else table.set(key, row);
    }
    touch(name);
  }
}

export function change(values) {
  for (const [name, value] of Object.entries(values)) {
    if (ui[name] !== value) touch(name);
    ui[name] = value;
  }
}

const views = [];
let touched = new Set();

export function view(sources, draw) {
  views.push({ sources, draw });
  draw();
}

export function touch(name) {
  if (!touched.size) requestAnimationFrame(redraw);
  touched.add(name);
}

export function redraw() {
  const names = touched;
  touched = new Set();
  for (const { sources, draw } of views) {
    try {
      if (sources.some((name) => names.has(name))) draw();
    } catch (error) {
      reportError(error); // One broken view must not freeze the others.
    }
  }
}

// All about the chosen object: its state, its routes, what can be done to it, and how to break it.

import { actionButtons } from "./actions.js";
import { cab } from "./cab.js";
import { deviceForm, driverOf } from "./devices.js";
import { $, button, h, patch } from "./dom.js";
import { activeFaults, faultButtons, faultForm } from "./faults.js";
import { latchText } from "./latches.js";
import { lineText } from "./lines.js";
import { describe, lookOf } from "./looks.js";
import { linkTo } from "./names.js";
import { linkSummary } from "./network.js";
import { numberForm } from "./numbers.js";
import { PRECAUTIONS } from "./precautions.js";
import { setRoute } from "./route-setting.js";
import { routeStatus } from "./routes.js";
import { believed, physical } from "./stage.js";
import { controlText, ownPanel } from "./stations.js";
import { kindOf, labelOf, live, may, routesFrom, setRoutesFrom, station, ui, view } from "./store.js";
import { capital, phrase, words } from "./text.js";

export function showInspector() {
  const sources = ["subject", "objects", "routes", "devices", "alarms", "lines", "services", "fresh", "holding"];
  sources.push("stations", "numbers");
  const shown = () => (kindOf(ui.subject) ? about(ui.subject) : ui.train === null ? hint() : cab(ui.train));
  view([...sources, "train"], () => patch($("inspector"), shown()));
  view(["trains"], () => !kindOf(ui.subject) && patch($("inspector"), shown()));
}

const hint = () =>
  h("p", { class: "empty" }, "Click an object, or press / and type its name. Press ? for the keys and the legend.");

function about(id) {
  const kind = kindOf(id);
  const actor = live.objects.get(id) ?? live.services.get(id) ?? live.stations.get(id);
  return h(
    "div",
    { key: id },
    h("h2", {}, h("small", {}, lookOf(kind).name), " ", labelOf(id), labelOf(id) !== id && h("small", {}, ` id ${id}`)),
    h("dl", {}, Object.entries(facts(id, kind, actor)).map(fact)),
    setRoutesFrom(id).map(setRouteCard),
    kind === "crossing" && may("operator") && attendantsPanel(id, actor),
    numberForm(id),
    h("menu", { key: "actions" }, actionButtons(id, actor), kind === "station" && ownPanel(id)),
    may("operator") && routeChoices(id),
    (actor || station.lines.get(id)?.meets) && may("maintainer") && faults(id),
    actor && deviceForm(id, actor),
  );
}

function facts(id, kind, actor) {
  const alarms = [...live.alarms.values()].filter((alarm) => alarm.object === id);
  const item = station.objects.get(id);
  const precautions = Object.entries(actor?.precautions ?? {});
  return {
    Believed: describe(kind, believed(id), item),
    Physical: physical(id) && describe(kind, physical(id), item),
    At: item?.at?.length > 0 && item.at.map(linkTo),
    Imposed: precautions.map(([name, who]) => `${PRECAUTIONS[name].badge} (${who})`).join("; "),
    Latched: actor?.latched && latchText(actor.latched),
    Direction: live.lines.has(id) && (live.lines.get(id).direction ?? "none"),
    Line: live.lines.has(id) && lineText(live.lines.get(id)),
    Train: live.numbers.get(id),
    Control: kind === "station" && controlText(id),
    Link: actor && linkSummary(actor),
    Device: (actor?.real || actor?.supervised === false) && driverOf(actor, id),
    Alarm: alarms.map((alarm) => alarm.text).join("; "),
    Faults: activeFaults(id).map(words).join(", "),
  };
}

const fact = ([name, text]) =>
  text && h("div", { key: name, class: name.toLowerCase() }, h("dt", {}, name), h("dd", {}, text));

const attendantsPanel = (id, actor) =>
  h("section", { key: "attendant" }, h("h3", {}, "Attendant"), h("menu", {}, actionButtons(id, actor, "attendant")));

function setRouteCard({ id }) {
  const set = live.routes.get(id);
  return h(
    "div",
    { key: id, class: "card" },
    h("b", { title: id }, labelOf(id)),
    " ",
    routeStatus(set, id),
    h("menu", {}, actionButtons(id, set, "route")),
  );
}

function routeChoices(id) {
  const idle = routesFrom(id).filter((route) => !live.routes.has(route.id));
  const choice = (route) => {
    const via = route.via.length && `via ${route.via.map(labelOf).join(" ")}`;
    const label = phrase(`${capital(route.kind)} to ${labelOf(route.exit)}`, via);
    const set = button(label, () => setRoute(route), { title: route.id });
    return h(
      "span",
      { key: route.id, class: "pair" },
      set,
      route.kind === "train" && actionButtons(route.id, {}, "idle route"),
    );
  };
  return (
    idle.length > 0 && h("section", { key: "routes" }, h("h3", {}, "Set a route"), h("menu", {}, idle.map(choice)))
  );
}

function faults(id) {
  const quick = faultButtons(id, ["cut", "delay", "corrupt", "kill", "freeze", "none"]);
  return h("section", { key: "faults" }, h("h3", {}, "Inject a fault"), h("menu", {}, quick), faultForm(id));
}

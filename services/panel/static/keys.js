// Keys that work anywhere on the page, and the list of them in the help.

import { command, say } from "./commands.js";
import { TABS, openTab } from "./dock.js";
import { $, h } from "./dom.js";
import { focusOn } from "./focus.js";
import { abandon, inspect, setShunt } from "./route-setting.js";
import { stage } from "./stage.js";
import { labelOf, live, may, redraw, setRoutesFrom, ui } from "./store.js";

const press = (id) => () => !$(id).hidden && $(id).click();
const focused = () => stage.belief.idAt(document.activeElement) ?? ui.subject;

function cancelRoute() {
  const routes = setRoutesFrom(focused());
  const route = routes.find(({ id }) => !live.routes.get(id).entered) ?? routes[0];
  if (route) command({ do: "cancel_route", route: route.id }, `Cancel: ${labelOf(route.id)}.`);
  else say("No route is set from the chosen object.", "refused");
}

function enterInspector() {
  inspect(focused());
  redraw();
  ($("inspector").querySelector("button") ?? $("inspector")).focus();
}

// A row without `act` is handled by the diagram itself.
const KEYS = [
  { keys: ["/"], does: "Find by name; Enter is a click", act: () => $("search").focus() },
  { keys: ["D"], does: "Go to the diagram", act: () => focusOn() },
  { keys: ["←", "↑", "→", "↓"], does: "Next object; with Shift, pan" },
  { keys: ["Enter"], does: "Choose an entry, a via or an exit" },
  { keys: ["Tab"], does: "Next exit, once there is an entry" },
  { keys: ["S"], does: "Shunt route, or train route again", act: () => may("operator") && setShunt(!ui.shunt) },
  { keys: ["Delete"], does: "Cancel the chosen signal's route", act: () => may("operator") && cancelRoute() },
  { keys: ["Escape"], does: "Forget the entry", act: abandon },
  { keys: ["I"], does: "Go to the chosen object's actions", act: enterInspector },
  { keys: ["Space"], does: "Hold the focused call-on or attendant's button" },
  { keys: ["V"], does: "Press the vigilance handle of the cab shown", act: () => $("handle")?.click() },
  { keys: ["A"], does: "Acknowledge all alarms", act: press("acknowledge") },
  { keys: ["+", "="], does: "Zoom in", act: press("zoom-in") },
  { keys: ["-"], does: "Zoom out", act: press("zoom-out") },
  { keys: ["0"], does: "Show the whole station", act: press("zoom-fit") },
  { keys: ["W"], does: "Show the physical world", act: press("show-world") },
  {
    keys: [..."12345678"],
    does: "The lists under the diagram, from the left",
    act: (key) => TABS[key - 1] && openTab(TABS[key - 1]),
  },
  { keys: ["L"], does: "Make the lists taller, or hide them", act: press("dock-size") },
  { keys: ["?"], does: "This help", act: press("show-help") },
];

export function listenForKeys() {
  const row = ({ keys, does }) =>
    h(
      "div",
      {},
      h(
        "dt",
        {},
        keys.map((key) => h("kbd", {}, key)),
      ),
      h("dd", {}, does),
    );
  $("keys").append(...KEYS.map(row));
  addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey || document.querySelector("dialog[open]")) return;
    if (event.target.matches("input:not([type=checkbox]), select")) return void (event.key === "Escape" && focusOn());
    const act = KEYS.find(({ keys }) => keys.some((key) => key.toLowerCase() === event.key.toLowerCase()))?.act;
    if (!act) return;
    event.preventDefault();
    act(event.key);
  });
}

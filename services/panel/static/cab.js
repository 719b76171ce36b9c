// A simulated train's cab (C1 to C5), in the inspector. A maintainer can stand in for its driver.

import { actionButtons } from "./actions.js";
import { command } from "./commands.js";
import { button, h } from "./dom.js";
import { isHeard, live, may } from "./store.js";
import { capital } from "./text.js";

const SIGNALS = ["green", "yellow", "red-yellow", "red", "white"];
const SPEED_CODES = [80, 70, 60, 40, 0];
const DRIVERS = ["attentive", "asleep", "speeding", "heedless"];

export function cab(id) {
  const train = isHeard("world") && live.trains.get(id);
  const gone = isHeard("world") ? "It is no longer on the track." : "The world is not heard.";
  return h(
    "div",
    { key: `cab ${id}`, id: "cab" },
    h("h2", {}, h("small", {}, "Cab of train"), " ", id),
    train ? [instruments(train), may("maintainer") && controls(train)] : h("p", { class: "empty" }, gone),
  );
}

export const cabSignal = ({ signal, limit_kmh }) =>
  signal !== "speed" ? signal : limit_kmh === null ? "no code" : `code ${limit_kmh}`;

/** A metro's cab has a lamp for each speed code (M3). */
function cabLamps({ signal, limit_kmh }) {
  if (signal === "speed") return SPEED_CODES.map((code) => h("small", { "data-lit": code === limit_kmh }, code));
  return SIGNALS.map((name) => h("i", { "data-signal": name, "data-lit": name === signal }));
}

function limitText(cab, isOver) {
  if (cab.signal === "speed") return isOver ? "too fast: braking" : cab.limit_kmh ? "within the code" : "20 km/h at most";
  return cab.limit_kmh === null ? "no cab limit" : `${isOver ? "over the " : ""}limit ${cab.limit_kmh} km/h`;
}

function instruments({ cab, speed_kmh, driver }) {
  const isOver = cab.overspeed ?? (cab.limit_kmh !== null && speed_kmh > cab.limit_kmh);
  const limit = limitText(cab, isOver);
  const tell = (name, on) => h("span", { key: name, "data-lit": Boolean(on) }, `${name} ${on ? "ON" : "off"}`);
  return [
    h(
      "div",
      { key: "dials", class: "dials" },
      h("div", { class: "cab-signal" }, h("span", {}, cabLamps(cab)), h("b", {}, capital(cabSignal(cab)))),
      h("div", { class: isOver ? "speed over" : "speed" }, h("b", {}, `${Math.round(speed_kmh)} km/h`), limit),
    ),
    h(
      "div",
      { key: "tell-tales", class: "tell-tales" },
      [tell("Lamp", cab.lamp), tell("Whistle", cab.whistle), tell("Brake", cab.brake)],
    ),
    h(
      "p",
      { key: "driver", class: cab.brake && "refused" },
      cab.brake ? `Braked: ${cab.brake}.` : `The driver is ${driver}${cab.handle_taken ? ", without the handle" : ""}.`,
    ),
  ];
}

function controls(train) {
  const { id, cab } = train;
  const work = (label, action, attributes) =>
    button(label, () => command({ do: "work_cab", train: id, action }, `${label}: ${id}.`, "trains"), attributes);
  const choice = (driver) => {
    const choose = () => command({ do: "set_driver", train: id, driver }, `Driver of ${id}: ${driver}.`, "trains");
    return button(capital(driver), choose, { "aria-pressed": String(driver === train.driver) });
  };
  return [
    h(
      "menu",
      { key: "handle" },
      work("Press handle", "press", { id: "handle", title: "The vigilance handle (V)" }),
      cab.handle_taken ? work("Give handle back", "give_back") : work("Take over handle", "take"),
      work("Reset brake", "reset", { disabled: !cab.brake }),
    ),
    h(
      "menu",
      { key: "driving" },
      h("span", { class: "pair", role: "group", "aria-label": "Driver" }, DRIVERS.map(choice)),
      actionButtons(id, train, "train"),
    ),
  ];
}

// The simulated trains, and the places at which a maintainer can send in another.

import { actionButtons } from "./actions.js";
import { cabSignal } from "./cab.js";
import { command } from "./commands.js";
import { $, button, h, patch } from "./dom.js";
import { linkTo } from "./names.js";
import { goToTrain } from "./stage.js";
import { labelOf, live, may, station, ui, view } from "./store.js";
import { table } from "./table.js";
import { phrase } from "./text.js";

const COLUMNS = {
  Train: (train, id) => (train.line ? id : button(id, () => goToTrain(id), { class: "link" })),
  Speed: (train) => (train.line ? "–" : `${Math.round(train.speed_kmh)} km/h`),
  Cab: (train) => (train.cab ? cabSignal(train.cab) : "–"),
  Length: (train) => `${train.length_m} m`,
  On: (train) => (train.line ? ["waiting at ", linkTo(train.line)] : train.sections.map(linkTo)),
  Ahead: ({ next_signal, bound_for, distance_m }) =>
    (next_signal ?? bound_for) && [linkTo(next_signal ?? bound_for), `in ${distance_m} m`],
  Notes: (train) =>
    phrase(
      train.mode !== "train" && train.mode,
      train.past_stop && "past a signal at stop",
      train.driver && train.driver !== "attentive" && `driver ${train.driver}`,
      train.cab?.whistle && "whistle",
      train.cab?.brake && "emergency brake",
      train.wrecked && "wrecked",
    ),
  "": (train, id) => actionButtons(id, train, "train"),
};

export function showTraffic() {
  const form = $("send-train");
  form.hidden = !may("maintainer") || !station.train_starts.length;
  form.elements.at.append(...station.train_starts.map((id) => h("option", { value: id }, labelOf(id))));
  form.onsubmit = (event) => {
    event.preventDefault();
    const { at, length_m } = Object.fromEntries(new FormData(form));
    command({ do: "send_train", at, length_m: Number(length_m) || undefined }, `Sent in at ${labelOf(at)}.`, "trains");
  };
  view(["trains", "summary", "tab"], () => {
    if (ui.tab !== "traffic") return;
    const { waiting = [], violations = [], trains_completed = 0 } = live.summary.get("world") ?? {};
    const rows = [...live.trains, ...waiting.map((train) => [train.id, train])];
    patch($("traffic-count"), `Journeys completed: ${trains_completed}`);
    patch(
      $("traffic"),
      violations.map(({ text, objects }) => h("p", { class: "refused" }, `✕ Violation: ${text} `, objects.map(linkTo))),
      table(COLUMNS, rows, "No trains."),
    );
  });
}

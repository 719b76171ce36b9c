// What can be done to an object, a route or a train. A new command is one more row.

import { ATTENDANT } from "./attendant.js";
import { command } from "./commands.js";
import { button } from "./dom.js";
import { holdButton } from "./holding.js";
import { LINE_WORK } from "./line-work.js";
import { METRO } from "./metro.js";
import { askSealed } from "./sealed.js";
import { STATION_WORK } from "./station-work.js";
import { change, kindOf, labelOf, live, may, station } from "./store.js";

const LIES = ["normal", "reverse"];
const hasNewAlarm = (id) => [...live.alarms.values()].some((alarm) => alarm.object === id && !alarm.acknowledged);

// `on` lists the kinds that it is for, if not every object. `when` and `body` are given the id and its row in the feed.
// `each` makes one button for each of a list, whose item goes to `label` and `body`. A `held` one acts only while held.
const ACTIONS = [
  ...LIES.map((to) => ({
    label: `Throw ${to}`,
    on: ["points"],
    body: (points) => ({ do: "throw_points", points, to }),
  })),
  ...LIES.map((to) => ({
    label: `Auxiliary ${to}`,
    on: ["points"],
    sealed: true,
    body: (points) => ({ do: "auxiliary_throw", points, to }),
  })),
  {
    label: "Reset",
    on: ["points"],
    sealed: true,
    when: (id, seen) => seen.trailed,
    body: (points) => ({ do: "reset_points", points }),
  },
  {
    label: "Emergency release",
    on: ["track", "block"],
    sealed: true,
    when: (id, seen) => seen.locked && !seen.releasing && !seen.precautions?.fence,
    body: (id) => ({ do: "emergency_release", sections: [id] }),
  },
  {
    label: "Authorise past",
    on: ["block", "crossing"],
    sealed: true,
    when: (id, seen) => !seen.proceed && station.objects.get(id).train_signals?.length !== 0,
    body: (signal) => ({ do: "authorise", signal }),
  },
  {
    label: "Authorise after overrun",
    on: ["signal"],
    sealed: true,
    when: (id, seen) => !seen.proceed,
    body: (signal) => ({ do: "authorise", signal }),
  },
  {
    label: "Acknowledge",
    when: hasNewAlarm,
    body: (object) => ({ do: "acknowledge", object }),
  },
  {
    label: "Cancel",
    on: ["route"],
    when: (id, set) => ["setting", "locked"].includes(set.state) && !(set.entered && set.signal === "stop"),
    body: (route) => ({ do: "cancel_route", route }),
  },
  {
    label: "Clear signal",
    on: ["route"],
    when: (id, set) => ["locked", "cancelling"].includes(set.state) && set.signal === "stop" && !set.entered,
    body: (route) => ({ do: "set_route", route }),
  },
  {
    label: "Authorise",
    on: ["route"],
    sealed: true,
    when: (id, set) => set.state === "locked" && set.signal !== "clear",
    body: (route) => ({ do: "authorise", route }),
  },
  {
    label: "Release",
    on: ["route"],
    sealed: true,
    when: (id, set) => set.sections.length && set.signal !== "clear" && !["setting", "releasing"].includes(set.state),
    body: (route) => ({ do: "emergency_release", route }),
  },
  { label: "At sight", on: ["idle route"], sealed: true, body: (route) => ({ do: "authorise", route }) },
  {
    label: "Send in a train",
    on: ["line", "buffer"],
    path: "trains",
    when: (id) => station.train_starts.includes(id),
    body: (at) => ({ do: "send_train", at }),
  },
  {
    label: "Reverse",
    on: ["train"],
    path: "trains",
    when: (id, train) => train.speed_kmh === 0,
    body: (train) => ({ do: "reverse_train", train }),
  },
  { label: "Remove", on: ["train"], path: "trains", body: (train) => ({ do: "remove_train", train }) },
  ...STATION_WORK,
  ...ATTENDANT,
  ...LINE_WORK,
  ...METRO,
];

const ROLE_FOR = { commands: "operator", trains: "maintainer" };

export function actionButtons(id, row = {}, kind = kindOf(id)) {
  const applies = ({ on = [kindOf(id)], when, path = "commands", role = ROLE_FOR[path] }) =>
    on.includes(kind) && may(role) && (!when || when(id, row));
  const name = kind === "train" ? id : labelOf(id);
  return ACTIONS.filter(applies).flatMap((action) =>
    action.each
      ? action.each(id, row).map((item) => actionButton(action, action.label(item), name, action.body(id, item), id))
      : actionButton(action, action.label, name, action.body(id), id),
  );
}

function actionButton({ sealed, held, path }, label, name, body, id) {
  const title = `${label}: ${name}`;
  if (held) return holdButton(label, title, body);
  const act = () => {
    change({ entry: null, via: null }); // The click that chose a signal also began a route from it.
    return sealed ? askSealed(title, body, id) : command(body, `${title}.`, path);
  };
  return button(sealed ? `${label}…` : label, act, { class: sealed && "sealed", "aria-label": title });
}

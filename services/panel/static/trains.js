// Trains on the diagram: a numbered arrow whose tip is the head of the train.

import { patch, svg } from "./dom.js";
import { station, ui } from "./store.js";

const LETTER = 7.3;

/** `run` is twice the track's index, plus one if it is taken backwards. */
function along(diagram, run, metres) {
  const track = run >> 1;
  const rail = diagram.rails.get(track);
  const share = Math.min(metres / (station.track_lengths_m[track] || 1), 1);
  return { rail, at: rail.getTotalLength() * (run & 1 ? 1 - share : share) };
}

export function headOf(diagram, train) {
  const [run, , toM] = train.spans[0];
  const { rail, at } = along(diagram, run, toM);
  const [behind, head, ahead] = [-1, 0, 1].map((step) => rail.getPointAtLength(Math.max(at + step, 0)));
  const way = run & 1 ? -1 : 1;
  const degrees = (Math.atan2((ahead.y - behind.y) * way, (ahead.x - behind.x) * way) * 180) / Math.PI;
  return { x: head.x, y: head.y, degrees };
}

/** The place on the drawn track that is so far behind the head, or else the train's tail. */
function behind(diagram, train, distance) {
  let place;
  for (const [run, fromM, toM] of train.spans) {
    const [from, to] = [fromM, toM].map((metres) => along(diagram, run, metres));
    const drawn = Math.abs(to.at - from.at);
    place = to.rail.getPointAtLength(to.at + Math.sign(from.at - to.at) * Math.min(distance, drawn));
    if ((distance -= drawn) <= 0) break;
  }
  return place;
}

/** Past a bend, the arrow lies along the track that the train is on, so it does not swing out over the names. */
function lieOf(diagram, train, length) {
  const [head, tail] = [headOf(diagram, train), behind(diagram, train, length)];
  const [x, y] = [head.x - tail.x, head.y - tail.y];
  return Math.hypot(x, y) < 5 ? head : { ...head, degrees: (Math.atan2(y, x) * 180) / Math.PI };
}

function tag(diagram, train) {
  const isBraked = Boolean(train.cab.brake);
  const text = train.wrecked ? `${train.id} ✕` : isBraked ? `${train.id} !` : train.id;
  const length = text.length * LETTER + 15;
  // While names are drawn, it must fit between those on each side of the rail.
  const size = diagram.root.classList.contains("far") ? 0.75 / ui.scale : Math.min(Math.max(0.9, 0.75 / ui.scale), 1.1);
  const { x, y, degrees } = lieOf(diagram, train, length * size);
  const isChosen = train.id === ui.train && ui.subject === null;
  const upright = Math.abs(degrees) > 90 ? " rotate(180)" : "";
  const classes = ["train", train.wrecked && "wrecked", isBraked && "braked", isChosen && "chosen"];
  return svg(
    "g",
    {
      key: train.id,
      class: classes.filter(Boolean).join(" "),
      "data-train": train.id,
      transform: `translate(${x} ${y}) rotate(${degrees}) scale(${size})`,
    },
    svg("path", { d: `M0 0L-7 -7H${-length}V7H-7Z` }),
    svg("text", { transform: `translate(${-length / 2 - 2.5} 0)${upright}` }, text),
  );
}

function body(diagram, train) {
  return train.spans.map(([run, fromM, toM]) => {
    const ends = [fromM, toM].map((metres) => along(diagram, run, metres));
    const [start, end] = ends.map(({ at }) => at).sort((a, b) => a - b);
    const dashes = `0 ${start} ${end - start} 1000000`;
    return svg("path", { class: "body", d: ends[0].rail.getAttribute("d"), "stroke-dasharray": dashes });
  });
}

export function drawTrains(diagram, trains, { bodies = false } = {}) {
  const placed = trains.filter((train) => train.spans.length);
  patch(
    diagram.trains,
    bodies && placed.map((train) => body(diagram, train)),
    placed.map((train) => tag(diagram, train)),
  );
}

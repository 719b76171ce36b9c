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

function tag(diagram, train) {
  const { x, y, degrees } = headOf(diagram, train);
  const text = train.wrecked ? `${train.id} ✕` : train.id;
  const length = text.length * LETTER + 15;
  const size = Math.max(0.9, 0.75 / ui.scale);
  const upright = Math.abs(degrees) > 90 ? " rotate(180)" : "";
  return svg(
    "g",
    {
      key: train.id,
      class: train.wrecked ? "train wrecked" : "train",
      "data-train": train.id,
      transform: `translate(${x} ${y}) rotate(${degrees}) scale(${size})`,
    },
    svg("path", { d: `M0 0L-7 -8H${-length}V8H-7Z` }),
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

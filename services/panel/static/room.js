// Finds each badge a place beside its object's name, where it covers as little as it can.

const GAP = 2;
const RAIL_STEP = 8;
const NEAR = 260;
/** What it costs to cover each part. A name costs most, since nothing else tells it. */
const COSTS = { ".label": 8, ".plate": 8, ".lamp, .light, .white-light, .blade": 6 };

const surveys = new WeakMap();

const boxOf = (element, cost) => {
  const { x, y, width, height } = element.getBBox();
  return { x, y, width, height, cost };
};

function* railBoxes(rail) {
  for (let at = 0; at <= rail.getTotalLength(); at += RAIL_STEP) {
    const { x, y } = rail.getPointAtLength(at);
    yield { x: x - RAIL_STEP / 2, y: y - RAIL_STEP / 2, width: RAIL_STEP, height: RAIL_STEP, cost: 2 };
  }
}

/** The drawing never moves, so each object's surroundings are measured once, when it first has a badge. */
class Survey {
  #near = new Map();

  constructor(diagram) {
    const parts = (selector) => [...diagram.root.querySelectorAll(selector)];
    this.diagram = diagram;
    this.parts = Object.entries(COSTS).flatMap(([selector, cost]) => parts(selector).map((one) => boxOf(one, cost)));
    this.drawing = boxOf(diagram.root.querySelector(".ground"));
    this.rails = parts(".rail, .road").map((rail) => [rail, boxOf(rail)]);
  }

  around(id) {
    if (!this.#near.has(id)) {
      const label = boxOf(this.diagram.groups.get(id).querySelector(".label"));
      const isNear = (box) => overlap(grown(label, NEAR, NEAR / 4), grown(box, 1, 1)) > 0;
      const rails = this.rails.filter(([, box]) => isNear(box)).flatMap(([rail]) => [...railBoxes(rail)]);
      this.#near.set(id, { label, parts: [...this.parts, ...rails].filter(isNear) });
    }
    return this.#near.get(id);
  }
}

const grown = ({ x, y, width, height }, across, up) => ({
  x: x - across,
  y: y - up,
  width: width + 2 * across,
  height: height + 2 * up,
});

function overlap(one, other) {
  const shared = (axis, size) =>
    Math.max(Math.min(one[axis] + one[size], other[axis] + other[size]) - Math.max(one[axis], other[axis]), 0);
  return shared("x", "width") * shared("y", "height");
}

/** Best first: after the name, before it, above or below it, and then one line further off. */
function placesBeside(label, width, height) {
  const [after, before] = [label.x + label.width + GAP, label.x - GAP - width];
  const level = label.y + (label.height - height) / 2;
  const columns = [label.x + (label.width - width) / 2, label.x, label.x + label.width - width, after, before];
  const rows = [0, height, 2 * height].flatMap((off) => [label.y - height - off, label.y + label.height + off]);
  return [[after, level], [before, level], ...rows.flatMap((y) => columns.map((x) => [x, y]))];
}

/** A badge that does not touch its name gets a line to it. */
function leaderBetween(label, box) {
  const nearest = (within, to) => ({
    x: Math.min(Math.max(to.x + to.width / 2, within.x), within.x + within.width),
    y: Math.min(Math.max(to.y + to.height / 2, within.y), within.y + within.height),
  });
  return overlap(grown(label, GAP + 1, GAP + 1), box) ? null : [nearest(label, box), nearest(box, label)];
}

/** For one drawing of all the badges. */
export class Room {
  #taken = [];

  constructor(diagram) {
    this.diagram = diagram;
  }

  claimBeside(id, width, height) {
    if (!surveys.has(this.diagram)) surveys.set(this.diagram, new Survey(this.diagram));
    const { label, parts } = surveys.get(this.diagram).around(id);
    const { drawing } = surveys.get(this.diagram);
    const obstacles = [...parts, ...this.#taken.filter((box) => overlap(grown(label, NEAR, NEAR), box))];
    const weighed = placesBeside(label, width, height).map(([x, y], rank) => {
      const box = { x, y, width, height };
      const cutOff = width * height - overlap(box, grown(drawing, 0, NEAR)); // A fitted pane ends at its sides.
      return { box, cost: obstacles.reduce((sum, part) => sum + part.cost * overlap(box, part), 4 * rank + cutOff) };
    });
    const { box } = weighed.reduce((best, other) => (other.cost < best.cost ? other : best));
    this.#taken.push({ ...box, cost: COSTS[".label"] });
    return { ...box, leader: leaderBetween(label, box) };
  }
}

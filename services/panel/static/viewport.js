// Pan and zoom, by mouse, touch or keys. All copies of the diagram look at the same place.

import { change } from "./store.js";

const LARGEST_FIT = 1.7;
const LARGEST = 5;
const READABLE = 0.6;
const WORKING = 0.8;
const FAR = 0.4;
const TRAIN_PX = 36; // From far off, the number of a train at the edge sticks out of the drawing.
const DRAG_PX = 5;
const EDGE_PX = 10;

export class Viewport {
  #diagrams = [];
  #fitted = true;
  #places;

  constructor(diagram) {
    const { x, y, width, height } = diagram.root.viewBox.baseVal;
    this.whole = { x, y, width, height };
    this.pane = diagram.pane;
    this.#places = [...diagram.groups.keys()].map((id) => diagram.centreOf(id));
    this.add(diagram);
    this.fit();
    if (this.scale < FAR) this.#closeIn(this.#busiest());
    new ResizeObserver(() => (this.#fitted ? this.fit() : this.#show())).observe(this.pane);
  }

  add(diagram) {
    this.#diagrams.push(diagram);
    this.#followPointers(diagram.pane);
    diagram.pane.addEventListener("wheel", (event) => this.#onWheel(event, diagram.pane), { passive: false });
    diagram.pane.addEventListener("dblclick", (event) => {
      const about = fromCentre(diagram.pane, event);
      if (this.scale < FAR) this.#closeIn(this.#nearest(about));
      else if (!diagram.idAt(event.target)) this.zoom(1.6, about);
    });
    if (this.box) this.#show(this.#fitted);
  }

  fit() {
    const { x, y, width, height } = this.whole;
    this.centre = { x: x + width / 2, y: y + height / 2 };
    this.scale = this.#fittingScale();
    this.#show(true);
  }

  /** `about` is the place that stays still, in pixels from the pane's centre. */
  zoom(factor, about = { x: 0, y: 0 }) {
    const scale = Math.min(Math.max(this.scale * factor, this.#fittingScale() / 1.5), LARGEST);
    const shift = 1 / this.scale - 1 / scale;
    this.centre = { x: this.centre.x + about.x * shift, y: this.centre.y + about.y * shift };
    this.scale = scale;
    this.#show();
  }

  pan(rightPx, downPx) {
    this.centre = { x: this.centre.x + rightPx / this.scale, y: this.centre.y + downPx / this.scale };
    this.#show();
  }

  shows(place) {
    const inside = (axis, sizePx) => Math.abs(place[axis] - this.centre[axis]) * this.scale <= sizePx / 2 - EDGE_PX;
    return inside("x", this.pane.clientWidth) && inside("y", this.pane.clientHeight);
  }

  /** Moves only if the place cannot be read where it is. */
  reveal(place) {
    const tooSmall = this.scale < READABLE;
    if (!tooSmall && this.shows(place)) return;
    this.scale = tooSmall ? 1 : this.scale;
    this.centre = place;
    this.#show();
  }

  #closeIn(place) {
    this.scale = WORKING;
    this.centre = place;
    this.#show();
  }

  /** The middle of the most objects that can be worked without panning. */
  #busiest() {
    const [reachX, reachY] = [this.pane.clientWidth, this.pane.clientHeight].map((sizePx) => sizePx / WORKING / 2);
    const around = ({ x, y }) =>
      this.#places.filter((at) => Math.abs(at.x - x) < reachX && Math.abs(at.y - y) < reachY);
    const crowd = this.#places.map(around).reduce((most, other) => (other.length > most.length ? other : most));
    const mean = (axis) => crowd.reduce((sum, at) => sum + at[axis], 0) / crowd.length;
    return crowd.length ? { x: mean("x"), y: mean("y") } : this.centre;
  }

  /** From far off, a click a few pixels wide of the track would lead to an empty pane. */
  #nearest(about) {
    const [x, y] = [this.centre.x + about.x / this.scale, this.centre.y + about.y / this.scale];
    const distance = (at) => Math.hypot(at.x - x, at.y - y);
    return this.#places.reduce((best, other) => (distance(other) < distance(best) ? other : best));
  }

  #fittingScale() {
    const { clientWidth, clientHeight } = this.pane;
    const width = clientWidth - (clientWidth / this.whole.width < FAR ? 2 * TRAIN_PX : 0);
    return Math.max(Math.min(width / this.whole.width, clientHeight / this.whole.height, LARGEST_FIT), 0.001);
  }

  #show(fitted = false) {
    const { x, y, width, height } = this.whole;
    const within = (value, least, size) => Math.min(Math.max(value, least), least + size);
    this.#fitted = fitted;
    this.centre = { x: within(this.centre.x, x, width), y: within(this.centre.y, y, height) };
    const [wide, high] = [this.pane.clientWidth / this.scale, this.pane.clientHeight / this.scale];
    this.box = { x: this.centre.x - wide / 2, y: this.centre.y - high / 2, width: wide, height: high };
    for (const { root } of this.#diagrams) root.setAttribute("viewBox", Object.values(this.box).join(" "));
    for (const { root } of this.#diagrams) root.classList.toggle("far", this.scale < FAR);
    change({ scale: this.scale, box: this.box });
  }

  #onWheel(event, pane) {
    event.preventDefault();
    const unit = event.deltaMode ? 30 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX * unit, 0);
    else this.zoom(Math.exp((-event.deltaY * unit) / (event.ctrlKey ? 150 : 500)), fromCentre(pane, event));
  }

  /** The pointer is captured only once it has moved, so a click still reaches its object and a drag never does. */
  #followPointers(pane) {
    const down = new Map();
    pane.addEventListener("pointerdown", (event) => {
      if (event.button === 0 && !event.target.closest("button")) down.set(event.pointerId, event);
    });
    for (const ending of ["pointerup", "pointercancel"])
      addEventListener(ending, (event) => down.delete(event.pointerId));
    pane.addEventListener("pointermove", (event) => {
      const before = down.get(event.pointerId);
      if (!before || (!pane.hasPointerCapture(event.pointerId) && apart(before, event) < DRAG_PX)) return;
      pane.setPointerCapture(event.pointerId);
      const other = [...down.values()].find((pointer) => pointer !== before);
      if (other) this.zoom(apart(event, other) / (apart(before, other) || 1), fromCentre(pane, other));
      else this.pan(before.clientX - event.clientX, before.clientY - event.clientY);
      down.set(event.pointerId, event);
    });
  }
}

const apart = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);

function fromCentre(pane, { clientX, clientY }) {
  const { x, y, width, height } = pane.getBoundingClientRect();
  return { x: clientX - x - width / 2, y: clientY - y - height / 2 };
}

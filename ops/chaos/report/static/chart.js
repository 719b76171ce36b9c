// Draws the lanes of one run, for the stretch of time in view.

const GUTTER = 150, MARGIN = 10, ROW = 18, GROUP_GAP = 7, LETTER = 6.2;
/** The top and height of each style within its row. */
const SHAPES = { lost: [1, 16], aspect: [6, 10], "at-stop": [10, 2], fault: [1, 4], timed: [6, 10], command: [4, 11], train: [2, 14], route: [2, 14] };
const TICKS_S = [0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];

function draw(parent, name, attributes, text) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", name));
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

function clock(seconds, places = 2) {
  const rounded = +seconds.toFixed(places);
  return `${Math.floor(rounded / 60)}:${(rounded % 60).toFixed(places).padStart(places ? places + 3 : 2, "0")}`;
}

class Chart {
  constructor(axis, lanes) {
    Object.assign(this, { axis, lanes, rows: [], cursors: [] });
  }

  x(seconds) { return GUTTER + ((this.width - GUTTER - MARGIN) * (seconds - this.from)) / (this.to - this.from); }

  secondsAt(x) {
    const share = Math.min(1, Math.max(0, (x - GUTTER) / (this.width - GUTTER - MARGIN)));
    return this.from + share * (this.to - this.from);
  }

  /** What lies under the pointer, or within a few pixels of it. */
  spansAt(x, y) {
    const spans = this.rows.find((row) => y >= row.top && y < row.top + ROW)?.spans ?? [];
    return x < GUTTER ? [] : spans.filter((span) => this.x(span.from) - 3 <= x && x <= this.x(span.to) + 3);
  }

  show(run, from, to) {
    Object.assign(this, { from, to, width: Math.max(GUTTER + 100, this.lanes.parentElement.clientWidth), rows: [] });
    this.axis.replaceChildren();
    this.lanes.replaceChildren();
    const hatch = draw(this.lanes, "pattern", { id: "hatch", width: 5, height: 5, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" });
    for (const width of [5, 2]) draw(hatch, "rect", { width, height: 5 });
    this.drawAxis(run);
    let top = 3;
    for (const group of run.groups) top = this.drawGroup(group, top) + GROUP_GAP;
    this.lanes.style.height = `${top}px`;
    for (const finding of run.findings) this.rule("finding", finding.at_s);
    this.choice = draw(this.lanes, "rect", { class: "choice", height: "100%" });
    this.cursors = [this.lanes, this.axis].map((svg) => draw(svg, "rect", { class: "cursor", width: 1.5, height: "100%" }));
  }

  moveCursor(seconds) {
    const inView = seconds >= this.from && seconds <= this.to;
    for (const cursor of this.cursors) cursor.setAttribute("x", inView ? this.x(seconds) - 0.75 : -9);
  }

  choose(fromX, toX) {
    this.choice.setAttribute("x", Math.min(fromX, toX));
    this.choice.setAttribute("width", Math.abs(toX - fromX));
  }

  rule(style, seconds) {
    if (seconds < this.from || seconds > this.to) return;
    draw(this.lanes, "line", { class: style, x1: this.x(seconds), x2: this.x(seconds), y2: "100%" });
  }

  drawAxis(run) {
    const least_s = ((this.to - this.from) * 70) / (this.width - GUTTER);
    const step = TICKS_S.find((step) => step >= least_s) ?? TICKS_S.at(-1);
    for (let n = Math.ceil(this.from / step); n * step <= this.to; n++) {
      this.rule("grid", n * step);
      if (this.x(n * step) < this.width - 22) draw(this.axis, "text", { class: "middle", x: this.x(n * step), y: 30 }, clock(n * step, step < 1 ? 2 : 0));
    }
    for (const phase of run.phases) this.drawSpan(this.axis, { ...phase, style: `train phase ${phase.what}`, label: phase.what }, 0);
  }

  drawGroup(group, top) {
    draw(this.lanes, "line", { class: "grid", x2: "100%", y1: top - GROUP_GAP / 2, y2: top - GROUP_GAP / 2 });
    draw(this.lanes, "text", { class: "group", x: 8, y: top + 13 }, group.name);
    for (const { name, spans } of group.lanes) {
      draw(this.lanes, "rect", { class: "row", y: top, width: "100%", height: ROW - 1 });
      const label = draw(this.lanes, "text", { class: "name end", x: GUTTER - 8, y: top + 13 }, name.length > 12 ? `${name.slice(0, 11)}…` : name);
      draw(label, "title", {}, name);
      // However long the run, a style is drawn once to a pixel.
      const drawn = new Set();
      for (const span of spans) {
        const key = `${span.style} ${Math.round(this.x(span.from))} ${Math.round(this.x(span.to))}`;
        if (!drawn.has(key) && drawn.add(key)) this.drawSpan(this.lanes, span, top);
      }
      this.rows.push({ top, spans });
      top += ROW;
    }
    return top;
  }

  drawSpan(svg, span, top) {
    if (span.to < this.from || span.from > this.to) return;
    const shape = span.style.split(" ")[0], [down, height] = SHAPES[shape];
    const x = this.x(Math.max(span.from, this.from)), width = Math.max(2, this.x(Math.min(span.to, this.to)) - x);
    draw(svg, "rect", { class: span.style, x, y: top + down, width, height });
    if (shape === "fault" || !span.label || width < LETTER * span.label.length + 8) return;
    draw(svg, "text", { class: `on ${span.style}`, x: x + 4, y: top + down + height / 2 + 3.5 }, span.label);
  }
}

// The track plan at the cursor's moment. It shows only what a run records, so it has no blades or barriers.

class Plan {
  constructor(holder, station) {
    const svg = document.importNode(new DOMParser().parseFromString(station.diagram, "image/svg+xml").documentElement, true);
    this.elsewhere = Object.assign(document.createElement("ul"), { className: "elsewhere" });
    holder.replaceChildren(this.elsewhere, svg);
    this.aspects = station.aspects;
    this.groups = new Map([...svg.querySelectorAll("[data-object]")].map((group) => [group.dataset.object, group]));
    this.tags = draw(svg, "g", { class: "tags" });
    // A long line is scrolled, and not shrunk until it cannot be read.
    svg.style.minWidth = `${svg.viewBox.baseVal.width * 0.45}px`;
    svg.style.maxHeight = `${Math.max(200, Math.min(420, svg.viewBox.baseVal.height * 0.8))}px`;
  }

  show(run, at) {
    const now = (spans) => spans?.findLast((span) => span.from <= at);
    const faults = run.faults.filter((fault) => fault.from <= at && at <= fault.to);
    const trains = [...run.trains.values()].map(now).filter((train) => train && !["gone", "waiting"].includes(train.what));
    const blamed = run.findings.filter((finding) => finding.at_s <= at).flatMap((finding) => finding.objects);
    this.tags.replaceChildren();
    this.elsewhere.replaceChildren(...faults.filter((fault) => !this.groups.has(fault.subject)).map((fault) =>
      Object.assign(document.createElement("li"), { className: fault.style, textContent: fault.text })));
    for (const [name, group] of this.groups) {
      const hit = faults.filter((fault) => fault.subject === name), here = trains.filter((train) => train.detail === name);
      const isLost = now(run.links.get(name))?.what === "down";
      if (group.querySelector(".rail")) group.dataset.state = here.length ? "occupied" : isLost ? "unknown" : "free";
      group.classList.toggle("at-fault", hit.length > 0);
      group.classList.toggle("blamed", blamed.includes(name));
      group.classList.toggle("lost", isLost);
      this.light(group, now(run.aspects.get(name)));
      const words = [...here.map((train) => ["train", train.subject]), ...hit.map((fault) => [fault.style, fault.what])];
      words.forEach(([style, text], place) => this.tag(group, style, text, place));
    }
  }

  /** Which of a block's two heads is lit is not recorded, so the aspect is shown on both. */
  light(group, shown) {
    const lamps = this.aspects.get(shown?.what)?.lamps ?? [];
    for (const lamp of group.querySelectorAll(".lamp")) lamp.dataset.lit = lamps.includes(lamp.dataset.lamp) ? "on" : "out";
    for (const head of group.querySelectorAll(".head")) head.toggleAttribute("data-proceed", shown?.detail === "proceed");
  }

  /** Its size is in pixels, whatever the scale of the plan. */
  tag(group, style, text, place) {
    const frame = group.querySelector(".frame").getBBox(), width = 6.8 * text.length + 8;
    const transform = `translate(${frame.x + frame.width / 2} ${frame.y + frame.height / 2}) scale(${1 / this.tags.getScreenCTM().a})`;
    const tag = draw(this.tags, "g", { transform }), y = (style === "train" ? -8 : -27) - 17 * place;
    draw(tag, "rect", { class: style, x: -width / 2, y, width, height: 16, rx: 3 });
    draw(tag, "text", { y: y + 12 }, text);
  }
}

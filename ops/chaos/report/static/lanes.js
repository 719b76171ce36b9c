// Turns a run's entries into lanes of spans. A span is {from, to, style, text}, and may have a label.

const LAMP_COLOURS = ["green", "yellow", "white", "blue", "red"];
const GROUPS = { signal: "Signals", block: "Blocks", points: "Points", crossing: "Crossings", track: "Tracks" };

/** Each state lasts until the next one of its subject. */
function statesOf(run, kind) {
  const states = new Map();
  for (const entry of run.entries.filter((entry) => entry.kind === kind)) {
    if (!states.has(entry.subject)) states.set(entry.subject, []);
    const spans = states.get(entry.subject);
    if (spans.length) spans.at(-1).to = entry.at;
    spans.push({ ...entry, from: entry.at, to: run.seconds });
  }
  return states;
}

function faultsOf(run) {
  const entries = run.entries.filter((entry) => entry.kind === "fault");
  const mends = entries.filter((entry) => entry.what === "none");
  return entries.filter((entry) => entry.what !== "none").map((fault) => {
    const mended = mends.find((mend) => mend.subject === fault.subject && mend.at >= fault.at)?.at ?? run.seconds;
    const to = Math.min(mended, fault.at + (fault.for_s ?? (fault.what === "kill" ? 0.25 : Infinity)));
    return { ...fault, from: fault.at, to, style: `fault ${run.families[fault.what]}`, text: tell(fault), label: fault.what };
  });
}

/** An entry, in words. */
function tell({ kind, subject, what, detail, for_s }) {
  switch (kind) {
    case "fault":
      if (what === "none") return `${subject} mended`;
      return `${what}${detail && ` ${detail}`} on ${subject}${for_s ? ` for ${+for_s.toPrecision(3)} s` : ""}`;
    case "command": return `${what} ${subject}: ${detail}`;
    case "link": return `${subject}: link ${what === "up" ? "up" : "lost"}`;
    case "aspect": return `${subject} shows ${what}`;
    case "route": return `route ${subject} ${what}`;
    case "alarm": return `${subject}: ${detail === "over" ? "alarm over" : "alarm"}: ${what}`;
    case "train": return `train ${subject} ${what}${detail && `, ${detail}`}`;
    default: return what;
  }
}

function aspectStyle({ what, detail }, aspects) {
  const lamp = aspects.get(what)?.lamps.at(-1) ?? "";
  const colour = LAMP_COLOURS.find((name) => lamp.includes(name)) ?? (lamp ? "white" : "dark");
  return `${detail === "proceed" ? "aspect" : "at-stop"} ${colour}`;
}

/** Things that come and go share lanes, so that a long run stays short. Each item is a list of spans. */
function packed(items) {
  const lanes = [];
  for (const spans of items.filter((spans) => spans.length).sort((a, b) => a[0].from - b[0].from)) {
    const lane = lanes.find((lane) => lane.spans.at(-1).to <= spans[0].from) ?? lanes[lanes.push({ name: "", spans: [] }) - 1];
    lane.spans.push(...spans);
  }
  return lanes;
}

/** Splits a subject's states at each absence, and joins those that differ only in detail. */
function stretches(spans, absent, styled) {
  const all = [[]];
  for (const span of spans) {
    const last = all.at(-1).at(-1);
    if (span.what === absent) all.push([]);
    else if (last?.what === span.what) last.to = span.to;
    else all.at(-1).push({ ...span, label: span.subject, ...styled(span) });
  }
  return all;
}

function objectLane(run, name, aspects) {
  const lost = (run.links.get(name) ?? []).filter((span) => span.what !== "up");
  const timed = run.stops.filter((stop) => stop.signal === name).map((stop) => ({
    from: stop.at_s, to: stop.at_s + stop.after_s, style: "timed", label: `${stop.after_s.toFixed(2)} s`,
    text: `at stop ${stop.after_s.toFixed(2)} s after ${stop.fault} on ${stop.target}`,
  }));
  const spans = [
    ...lost.map((span) => ({ ...span, style: "lost", text: tell(span) })),
    ...(run.aspects.get(name) ?? []).map((span) => ({ ...span, style: aspectStyle(span, aspects), text: tell(span) })),
    ...run.faults.filter((fault) => fault.subject === name),
    ...timed,
  ];
  return { name, spans };
}

function groupsOf(run, { kinds, aspects }) {
  const lanesFor = (names) => names.map((name) => objectLane(run, name, aspects)).filter((lane) => lane.spans.length);
  const commands = run.entries.filter((entry) => entry.kind === "command").map((entry) => ({
    from: entry.at, to: entry.at, style: `command ${entry.detail === "accepted" ? "accepted" : "refused"}`, text: tell(entry),
  }));
  const trains = [...run.trains.values()].flatMap((spans) =>
    stretches(spans, "gone", (span) => ({ style: `train ${span.what}`, text: tell({ ...span, detail: "" }) })));
  const routes = [...statesOf(run, "route").values()].flatMap((spans) =>
    stretches(spans, "idle", (span) => ({ style: `route ${span.what === "locked" ? "locked" : "changing"}`, text: tell(span) })));
  const services = new Set(["interlocking", ...run.faults.map((fault) => fault.subject).filter((name) => !kinds.has(name))]);
  const ofKind = (kind) => [...kinds.keys()].filter((name) => kinds.get(name) === kind);
  return [
    { name: "Trains", lanes: packed(trains) },
    { name: "Routes", lanes: packed(routes) },
    { name: "Centre", lanes: [{ name: "operator", spans: commands }, ...lanesFor([...services])].filter((lane) => lane.spans.length) },
    ...Object.entries(GROUPS).map(([kind, name]) => ({ name, lanes: lanesFor(ofKind(kind)) })),
    { name: "Apparatus", lanes: lanesFor([...kinds.keys()].filter((name) => !(kinds.get(name) in GROUPS))) },
  ].filter((group) => group.lanes.length);
}

function prepared(trace, station) {
  const entries = trace.entries.map(([at, kind, subject, what, detail, for_s]) => ({ at, kind, subject, what, detail, for_s }));
  const run = { ...trace, entries, seconds: Math.max(trace.seconds, 1) };
  Object.assign(run, {
    faults: faultsOf(run), links: statesOf(run, "link"), aspects: statesOf(run, "aspect"), trains: statesOf(run, "train"),
    phases: statesOf(run, "phase").get("") ?? [],
  });
  return { ...run, groups: groupsOf(run, station) };
}

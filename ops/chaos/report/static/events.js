// The list of what happened around the cursor's moment.

const EVENTS_AROUND = 150;

/** A fault on the interlocking does the same to every object at once, and that is told in one line. */
function gathered(entries) {
  const crowds = new Map();
  for (const entry of entries) {
    const key = ["link", "alarm", "fault"].includes(entry.kind) ? JSON.stringify({ ...entry, subject: "" }) : entry;
    crowds.set(key, [...(crowds.get(key) ?? []), entry]);
  }
  return [...crowds.values()].map((crowd) => ({
    ...crowd[0], names: crowd.map((entry) => entry.subject).join(", "), subject: crowd.length > 1 ? `${crowd.length} objects` : crowd[0].subject,
  }));
}

function eventsOf(run) {
  const isOpening = ({ at, kind }) => at === run.entries[0].at && ["link", "aspect"].includes(kind);
  const style = (entry) => (entry.kind === "fault" && entry.what !== "none" ? `fault ${run.families[entry.what]}` : `of-${entry.kind}`);
  return [
    ...gathered(run.entries.filter((entry) => !isOpening(entry))).map((entry) => ({
      at: entry.at, style: style(entry), text: tell(entry), inFull: tell({ ...entry, subject: entry.names }),
    })),
    ...run.stops.map((stop) => ({ at: +(stop.at_s + stop.after_s).toFixed(3), style: "of-stop", text: `${stop.signal} at stop ${stop.after_s.toFixed(2)} s after ${stop.fault} on ${stop.target}` })),
    ...run.findings.map((finding) => ({ at: finding.at_s, style: "of-finding", text: finding.text })),
  ].sort((a, b) => a.at - b.at);
}

function listEvents(list, events, at, wanted) {
  const matching = events.filter((event) => (event.inFull ?? event.text).toLowerCase().includes(wanted.toLowerCase()));
  const past = matching.findLastIndex((event) => event.at < at - 0.0005) + 1;
  const first = Math.max(0, past - EVENTS_AROUND);
  const items = matching.slice(first, past + EVENTS_AROUND).map((event) => {
    const item = Object.assign(document.createElement("li"), { className: event.style, title: event.inFull ?? event.text });
    item.dataset.at = event.at;
    item.append(Object.assign(document.createElement("time"), { textContent: clock(event.at) }));
    item.append(Object.assign(document.createElement("span"), { textContent: event.text }));
    return item;
  });
  list.replaceChildren(...items);
  const current = items[past - first] ?? items.at(-1);
  current?.classList.add("current");
  list.scrollTop = (current?.offsetTop ?? 0) - list.clientHeight / 3;
}

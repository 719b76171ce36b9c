// The alarms that stand. A new one flashes until it is acknowledged, and stays until its cause has gone.

import { command } from "./commands.js";
import { $, button, h, patch, setText } from "./dom.js";
import { linkTo } from "./names.js";
import { change, labelOf, live, may, station, view } from "./store.js";
import { table } from "./table.js";
import { byName } from "./text.js";

const acknowledge = (object) =>
  command(
    { do: "acknowledge", object },
    object ? `Alarms of ${labelOf(object)} acknowledged.` : "All alarms acknowledged.",
  );

const COLUMNS = {
  Object: ({ object, acknowledged }) => [h("span", { class: "sign" }, acknowledged ? "△" : "▲"), linkTo(object)],
  Alarm: ({ text }) => text,
  "": ({ object, acknowledged }) =>
    acknowledged ? "acknowledged" : may("operator") && button("Acknowledge", () => acknowledge(object)),
};

export function showAlarms() {
  $("acknowledge").onclick = () => acknowledge();
  $("alarm-count").onclick = () => change({ tab: "working" });
  view(["alarms"], () => {
    const rows = [...live.alarms].sort(([a, one], [b, other]) => one.acknowledged - other.acknowledged || byName(a, b));
    const unseen = rows.filter(([, alarm]) => !alarm.acknowledged).length;
    patch(
      $("alarms"),
      table(COLUMNS, rows, "No alarms.", (alarm) => (alarm.acknowledged ? null : "new")),
    );
    $("acknowledge").hidden = !unseen || !may("operator");
    $("alarm-count").hidden = !rows.length;
    $("alarm-count").classList.toggle("new", unseen > 0);
    setText(
      $("alarm-count"),
      `▲ ${rows.length} alarm${rows.length === 1 ? "" : "s"}${unseen ? `, ${unseen} new` : ""}`,
    );
    document.title = `${unseen ? `(${unseen}) ` : ""}${station.name} · Blockpost`;
  });
}

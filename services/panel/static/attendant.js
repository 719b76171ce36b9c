// The rows of `actions.js` for a level crossing: its attendant's panel (X8), and the crew's buttons (X7).

import { withLifting } from "./precautions.js";
import { station } from "./store.js";

const on = ["attendant"];

export const ATTENDANT = [
  ...withLifting("closed", { label: "Close", on, body: (crossing) => ({ do: "close_crossing", crossing }) }),
  { label: "Hold open", on, held: true, body: (object) => ({ object, button: "open" }) },
  {
    label: "Hold barriers up",
    on,
    held: true,
    when: (id) => station.objects.get(id).barriers,
    body: (object) => ({ object, button: "hold_barriers" }),
  },
  ...withLifting("bell_silenced", {
    label: "Silence bell",
    on,
    sealed: true,
    body: (crossing) => ({ do: "silence_bell", crossing }),
  }),
  ...withLifting("protected", {
    label: "Signals to stop",
    on,
    sealed: true,
    body: (crossing) => ({ do: "protect_crossing", crossing }),
  }),
  {
    each: (id) => station.objects.get(id).crew_buttons,
    label: (way) => `Crew button, going ${way}`,
    on: ["crossing"],
    path: "trains",
    body: (crossing, way) => ({ do: "press_crew_button", crossing, way }),
  },
];

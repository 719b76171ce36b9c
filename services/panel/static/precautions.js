// What an operator can put on an object, and the action that ends each.

export const PRECAUTIONS = {
  cut_out: { badge: "cut out", lift: "Cut in" },
  crank: { badge: "crank", lift: "Return crank" },
  fence: { badge: "fenced", lift: "Lift fence" },
  workers: { badge: "workers", lift: "Workers are back" },
  closed: { badge: "closure", lift: "Lift closure" },
  bell_silenced: { badge: "no bell", lift: "Restore bell" },
  protected: { badge: "protected", lift: "Lift protection" },
  dark: { badge: "dark" },
};

export const stands = (seen, precaution) => Boolean(seen?.precautions?.[precaution]);

/** Two rows for `actions.js`, of which one is offered at a time: `imposing`, and the one that lifts it. */
export const withLifting = (precaution, imposing) => [
  { ...imposing, when: (id, seen) => !stands(seen, precaution) && (imposing.when?.(id, seen) ?? true) },
  {
    label: PRECAUTIONS[precaution].lift,
    on: imposing.on,
    when: (id, seen) => stands(seen, precaution),
    body: (object) => ({ do: "lift", precaution, object }),
  },
];

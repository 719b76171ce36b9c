// Wording that several views share.

export const words = (name) => name.replaceAll("_", " ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const phrase = (...parts) => parts.filter(Boolean).join(", ");
export const minutes = (seconds) => `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
export const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** Whether every word of the query is somewhere in the texts. */
export function matches(query, ...texts) {
  const all = texts.join(" ").toLowerCase();
  return query
    .toLowerCase()
    .split(/\s+/)
    .every((word) => all.includes(word));
}

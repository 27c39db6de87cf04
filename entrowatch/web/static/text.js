// Numbers, times and names, as people read them.

const whole = (value) => Math.round(value).toLocaleString("en-US");

const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

function number(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  if (Number.isInteger(value) || size >= 10 ** digits) return whole(value);
  return value.toPrecision(digits);
}

/** How to write a column's cells: with the same decimals, unless its numbers differ too much. */
function columnFormat(cells) {
  const sizes = cells.filter((cell) => typeof cell === "number" && cell !== 0).map(Math.abs);
  const largest = sizes.reduce((a, b) => Math.max(a, b), 0);
  if (largest >= 1e4 || sizes.some((size) => size < Math.max(largest / 300, 1e-4))) return shown;
  let decimals = largest ? Math.max(3 - Math.floor(Math.log10(largest)), 0) : 0;
  const exact = (size) => Math.abs(size.toFixed(decimals - 1) - size) < 1e-9 * size;
  while (decimals && sizes.every(exact)) decimals--;
  const fixed = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const { format } = new Intl.NumberFormat("en-US", fixed);
  return (cell) => (typeof cell === "number" ? format(cell) : shown(cell));
}

/** Any JSON value as text. */
function shown(value) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "number") return number(value);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return value.map(shown).join(", ") || "–";
  if (typeof value !== "object") return value;
  return Object.entries(value)
    .map(([name, item]) => `${name}: ${shown(item)}`)
    .join("\n");
}

const SPELLINGS = {
  kappa: "κ",
  db: "(dB)",
  hz: "(Hz)",
  bp: "(bp)",
  s: "(s)",
  nats: "(nats)",
  rms: "RMS",
  bic: "BIC",
  p: "p",
  z: "z",
  madow: "Madow",
  west: "West",
};

/** `median_frequency_hz` becomes `Median frequency (Hz)`. */
function words(name) {
  const spelled = (word, place) => {
    if (Object.hasOwn(SPELLINGS, word)) return SPELLINGS[word];
    return place ? word : word.charAt(0).toUpperCase() + word.slice(1);
  };
  return name.split("_").map(spelled).join(" ");
}

/** Seconds as a UTC date, or as time since the start. */
function timeText(seconds, calendar, decimals = calendar ? 0 : 1) {
  if (!calendar) return `${seconds.toFixed(decimals)} s`;
  const date = new Date(Math.round(seconds * 1000));
  if (Number.isNaN(date.getTime())) return number(seconds);
  const text = date
    .toISOString()
    .slice(0, decimals ? 23 : 19)
    .replace("T", " ");
  return `${text.replace(/ 00:00:00$|:00$/, "")} UTC`;
}

const eventText = (index) => `event ${whole(index)}`;

const momentText = ({ index, time, calendar }) =>
  time === null ? eventText(index) : timeText(time, calendar);

/** Plotly reads a few HTML tags in any label, so text from the data is escaped for it. */
const plotText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// The list of streams, a page at a time. The chosen one is in the address, so it can be linked to.

const STATES = {
  critical: "Critical",
  firing: "Firing",
  notice: "Notice",
  stale: "Stale",
  warming: "Warming up",
  watching: "Watching",
};

const streamKey = ({ monitor, stream }) => String(new URLSearchParams({ monitor, stream }));

const chosenKey = () => String(new URLSearchParams(location.hash.slice(1)));

/** The evidence over time, under a dashed line at the threshold. */
function sparkline(shares) {
  const shape = (tag, attributes) => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
    return node;
  };
  if (shares.length < 2) return "";
  const top = Math.min(Math.max(1.25, ...shares), 3);
  const y = (share) => 25 - (24 * Math.min(share, top)) / top;
  const points = shares.map((share, i) => [(180 * i) / (shares.length - 1), y(share)]).join(" ");
  const svg = shape("svg", { class: "spark", viewBox: "0 0 180 26", "aria-hidden": true });
  svg.append(shape("line", { x2: 180, y1: y(1), y2: y(1) }), shape("polyline", { points }));
  return svg;
}

function stateCell({ state, warmup, needed }) {
  const title = `Needs at least ${counted(needed, "more event")}`;
  const progress = [el("progress", { value: warmup, title }), `${Math.floor(100 * warmup)}%`];
  return [chip(state, STATES[state]), needed > 0 && progress];
}

const STREAM_COLUMNS = {
  Monitor: ["", (row) => row.monitor],
  State: ["", stateCell],
  Level: ["", ({ level }) => level?.words ?? "–"],
  "Evidence against threshold": ["", (row) => sparkline(row.spark)],
  Events: [".number", (row) => whole(row.events)],
  "Latest event": [".number", ({ latest }) => (latest?.time == null ? "–" : momentText(latest))],
};

class Streams {
  /** `onQuery` is called when `search` or `page` has changed. */
  constructor(onQuery, moreColumns = {}) {
    this.columns = Object.entries({ ...STREAM_COLUMNS, ...moreColumns });
    this.page = 0;
    const turn = (page) => {
      this.page = page;
      onQuery();
    };
    const placeholder = "Find by name or state";
    this.input = el("input", { type: "search", placeholder, ariaLabel: placeholder });
    this.input.oninput = () => turn(0);
    this.earlier = button("←", () => turn(this.page - 1), "Previous page");
    this.later = button("→", () => turn(this.page + 1), "Next page");
    this.count = el("span.muted");
    this.body = el("tbody");
    const tools = el("div.tools", {}, this.count, this.earlier, this.later, this.input);
    const headings = this.columns.map(([name, [kind]]) => el(`th${kind}`, {}, name));
    const head = el("thead", {}, el("tr", {}, el("th", {}, "Stream"), headings));
    this.node = el(
      "section.card",
      { id: "streams" },
      el("div.bar", {}, el("h2", {}, "Streams"), tools),
      el("div.scroll", {}, el("table.streams", {}, head, this.body)),
    );
  }

  get search() {
    return this.input.value;
  }

  /** Show `rows`, which start at number `first` of the `found` streams that match. */
  show({ rows, first, found }, chosen) {
    const end = first + rows.length;
    this.page = first / DATA.page_rows;
    fill(this.count, found ? `${whole(first + 1)} to ${whole(end)} of ${whole(found)}` : "None");
    this.earlier.disabled = first === 0;
    this.later.disabled = end >= found;
    const lines = reconcile(this.body, rows, streamKey, (row) => this.line(row));
    lines.forEach((line, place) => {
      line.classList.toggle("chosen", line.dataset.key === chosen);
      this.columns.forEach(([, [, cell]], i) => fill(line.cells[i + 1], cell(rows[place])));
    });
  }

  line(row) {
    const link = el("a", { href: `#${streamKey(row)}`, title: row.stream }, row.stream);
    const cells = this.columns.map(([, [kind]]) => el(`td${kind}`));
    const onclick = (event) => {
      // In a notebook's frame, the link itself would lead to the notebook's address.
      event.preventDefault();
      location.hash = streamKey(row);
    };
    return el("tr", { onclick }, el("td", {}, link), cells);
  }
}

// The card that shows one stream: its figure, with zooming and a readout under the pointer.

const FEWEST_EVENTS_IN_VIEW = 8;
const PLOT_CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };

class Timeline {
  constructor() {
    this.heading = el("h2");
    this.cautions = el("div");
    this.canvas = el("div");
    this.overlay = el("div");
    this.key = el("p.key");
    this.plot = el("div.plot", {}, this.canvas, this.overlay);
    this.tools = el(
      "div.tools",
      {},
      button("←", () => this.move(-0.5, 1), "Earlier"),
      button("→", () => this.move(0.5, 1), "Later"),
      button("+", () => this.move(0, 0.4), "Zoom in"),
      button("−", () => this.move(0, 2.5), "Zoom out"),
      button("Show all", () => this.zoom(null)),
      button("Save PNG", () => this.save()),
    );
    const bar = el("div.bar", {}, this.heading, this.tools);
    this.node = el("section.card", { id: "timeline" }, bar, this.cautions, this.plot, this.key);
    this.plot.onpointermove = (event) => this.read(event.clientX);
    this.plot.onpointerleave = () => this.read(null);
    // A redraw in the middle of a drag would end it.
    this.plot.onpointerdown = () => (this.dragging = true);
    addEventListener("pointerup", () => (this.dragging = false));
    keepDrawn(this.plot, () => this.draw());
  }

  /** Show a stream. If it is the one shown already, the zoom stays. */
  show(stream) {
    if (this.name !== streamKey(stream)) this.zoomed = null;
    this.name = streamKey(stream);
    this.title = stream.stream;
    const timeline = unpacked(stream.timeline);
    const panels = timeline ? placePanels(timeline) : [];
    const clock = new Clock(timeline?.clock);
    this.content = panels.length ? { timeline, panels, clock, episodes: stream.episodes } : null;
    const missing = stream.skipped ? `, ${whole(stream.skipped)} missing` : "";
    const about = ` · ${stream.preset} preset · ${counted(stream.events, "event")}${missing}`;
    fill(this.heading, stream.stream, el("span.muted", {}, about));
    fill(
      this.cautions,
      cautions(stream, panels).map((text) => el("p.caution", {}, text)),
    );
    this.cautions.hidden = !this.cautions.children.length;
    for (const part of [this.plot, this.tools, this.key]) part.hidden = !this.content;
    if (this.content) fill(this.key, timelineKey(this.content));
    if (!this.dragging) this.draw();
  }

  get view() {
    const [first, last] = this.content.timeline.range;
    const range = this.zoomed ?? [first, Math.max(last, first + FEWEST_EVENTS_IN_VIEW)];
    return { range, pixels: Math.max(this.plot.clientWidth - MARGIN.l - MARGIN.r, 100) };
  }

  draw() {
    if (!this.content) return;
    const first = !this.canvas.on;
    Plotly.react(this.canvas, ...figure(this.content, this.view), PLOT_CONFIG);
    this.read(this.pointer);
    if (!first) return;
    this.canvas.on("plotly_doubleclick", () => this.zoom(null));
    this.canvas.on("plotly_relayout", () => this.zoom(this.canvas.layout.xaxis.range));
  }

  /** Show a range of positions, kept within the stream, or with null all of it. */
  zoom(range) {
    const [first, last] = this.content.timeline.range;
    const span = range ? Math.max(range[1] - range[0], FEWEST_EVENTS_IN_VIEW) : Infinity;
    const from = range && Math.min(Math.max(range[0], first), last - span);
    this.zoomed = span < last - first ? [from, from + span] : null;
    this.draw();
  }

  /** Shift the view by a share of its width, and scale it about its middle. */
  move(shift, scale) {
    const [from, to] = this.view.range;
    const middle = (from + to) / 2 + shift * (to - from);
    this.zoom([middle - (scale * (to - from)) / 2, middle + (scale * (to - from)) / 2]);
  }

  focusOn({ began, fired, resolved }) {
    if (!this.content) return;
    const end = resolved?.index ?? this.content.timeline.range[1];
    const margin = Math.max((end - began.index) / 2, fired.index - began.index, 20);
    this.zoom([began.index - margin, end + margin / 2]);
    this.node.scrollIntoView({ behavior: "smooth" });
  }

  save() {
    Plotly.downloadImage(this.canvas, { format: "png", scale: 2, filename: this.title });
  }

  /** Draw a line through all panels at the pointer, with the value of each there. */
  read(pointer) {
    this.pointer = pointer;
    const { range, pixels } = this.view;
    const x = (pointer ?? -Infinity) - this.plot.getBoundingClientRect().left - MARGIN.l;
    if (x < 0 || x > pixels) return fill(this.overlay);
    const { timeline, panels, clock } = this.content;
    const position = Math.round(range[0] + (x / pixels) * (range[1] - range[0]));
    const readouts = panels.map((panel, place) => {
      const text = present([
        readout(panel, timeline, position),
        !place && clock.describe(position),
      ]);
      return el("div.readout", { style: `top:${panel.top - 21}px` }, text.join("   ·   "));
    });
    const style = `left:${MARGIN.l + x}px;top:${TITLE_PIXELS}px;bottom:${MARGIN.b}px`;
    fill(this.overlay, el("div.crosshair", { style }), readouts);
  }
}

/** A panel's values at a position: the signal's own, or those of the nearest look. */
function readout(panel, timeline, position) {
  if (!panel.detector) {
    const row = Math.floor(position / panel.width);
    if (panel.labels) {
      return panel.width === 1 && panel.labels.find(({ counts }) => counts[row])?.name;
    }
    const ends = present([panel.low, panel.high]).map((values) => number(values[row], 6));
    return [...new Set(ends)].join(" to ");
  }
  const index = timeline.detectors[panel.detector][panel.at];
  let row = Math.min(rank(index, position), index.length - 1);
  if (position - index[row - 1] < index[row] - position) row--;
  if (index[0] - position > (index[1] - index[0] || 0)) return "";
  if (panel.bands) return bandReadout(panel, row);
  return panel.lines.map(({ name, y }) => `${name} ${number(y[row])}`).join("   ");
}

/** What a reader must know before trusting the absence of an alert. */
function cautions(stream, panels) {
  const more = counted(stream.needed, "more event");
  return present([
    stream.needed > 0 &&
      `Still warming up: it needs at least ${more}. Until then, silence means nothing.`,
    stream.state === "stale" && "This stream has gone quiet. The charts end at its last event.",
    stream.doubts,
    !stream.timeline && "The report has no room for this stream's charts. Replay it by itself.",
    stream.timeline && !panels.length && !stream.needed && "The charts begin at the next look.",
  ]);
}

function timelineKey({ timeline, episodes }) {
  const entry = (kind, label) => el(`span.${kind}`, {}, el("i"), label);
  const tones = new Set(episodes.map(({ tone }) => tone));
  const detectors = Object.values(timeline.detectors);
  const width = timeline.signal?.width;
  return [
    entry("warming", "Warm-up"),
    detectors.some(({ segments }) => segments.length) && entry("segment", "Measured segment"),
    tones.has("warning") && entry("warning.faint", "From the estimated change to the alert"),
    tones.has("warning") && entry("warning", "Episode"),
    tones.has("critical") && entry("critical", "Critical"),
    tones.has("info") && entry("info", "Information"),
    tones.has("quality") && entry("quality", "Signal quality"),
    width > 1 && el("span", {}, `Finest detail: ${whole(width)} events.`),
    el("span.hint", {}, "Drag to zoom, double-click for all."),
  ];
}

// The part of a series that is in view, reduced to what the pixels can show.

/** Restore the typed arrays in a timeline. */
function unpacked(value) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(unpacked);
  const text = value.f4 ?? value.f8;
  if (text === undefined) {
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, unpacked(item)]));
  }
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length).map((_, i) => characters.charCodeAt(i));
  return "f4" in value ? new Float32Array(bytes.buffer) : new Float64Array(bytes.buffer);
}

/** Rows `first` up to `end` in at most `count` equal runs, each as its own first and end. */
function runs(first, end, count) {
  const step = Math.max(Math.ceil((end - first) / count), 1);
  const length = Math.max(Math.ceil((end - first) / step), 0);
  return Array.from({ length }, (_, i) => [
    first + i * step,
    Math.min(first + (i + 1) * step, end),
  ]);
}

/** The rows of the lowest and the highest value of a run; -1 if it has only gaps. */
function extremes(low, high, [first, end]) {
  let [least, most] = [-1, -1];
  for (let row = first; row < end; row++) {
    if (Number.isNaN(low[row])) continue;
    if (least < 0 || low[row] < low[least]) least = row;
    if (most < 0 || high[row] > high[most]) most = row;
  }
  return [least, most];
}

const orGap = (value) => (Number.isFinite(value) ? value : null);

/** The points of a line, keeping each pixel's lowest and highest. */
function linePoints(xs, ys, view) {
  const first = Math.max(rank(xs, view.range[0]) - 1, 0);
  const end = Math.min(rank(xs, view.range[1]) + 1, xs.length);
  const rows = runs(first, end, view.pixels).flatMap((run) => {
    const [least, most] = extremes(ys, ys, run);
    if (least === most) return [least < 0 ? run[0] : least];
    return [Math.min(least, most), Math.max(least, most)];
  });
  return { x: rows.map((row) => xs[row]), y: rows.map((row) => orGap(ys[row])) };
}

function bucketRuns(signal, length, view, count) {
  const first = Math.max(Math.floor(view.range[0] / signal.width), 0);
  const end = Math.min(Math.ceil(view.range[1] / signal.width) + 1, length);
  const found = runs(first, end, count);
  return [found, found.map(([from, to]) => ((from + to) * signal.width - 1) / 2)];
}

/** A signal as a line or, where a pixel holds several events, as the band that they cover. */
function signalTraces(signal, view) {
  const [high, low] = [signal.high, signal.low ?? signal.high];
  const dense = signal.width > 1 || view.range[1] - view.range[0] > 3 * view.pixels;
  const [found, x] = bucketRuns(signal, high.length, view, dense ? view.pixels : high.length);
  const line = { color: colour("signal"), width: 1 };
  if (!dense) return [{ x, y: found.map(([row]) => orGap(high[row])), mode: "lines", line }];
  // One closed outline for each stretch between gaps.
  const rows = found.map((run) => extremes(low, high, run));
  const outline = { x: [], y: [] };
  for (let first = 0, end = 0; first < rows.length; first = ++end) {
    while (end < rows.length && rows[end][0] >= 0) end++;
    const [xs, stretch] = [x.slice(first, end), rows.slice(first, end)];
    outline.x.push(...xs, ...xs.toReversed(), null);
    outline.y.push(...stretch.map(([, row]) => high[row]));
    outline.y.push(...stretch.map(([row]) => low[row]).reverse(), null);
  }
  const fillcolor = colour("signal", 0.75);
  return [{ ...outline, mode: "lines", line: { ...line, width: 0.8 }, fill: "toself", fillcolor }];
}

const total = (values) => values.reduce((sum, value) => sum + value, 0);

/** Stacked shares of the labels, over runs long enough to have steady ones. */
function labelTraces(signal, view) {
  if (!signal.labels.length) return [];
  const events = view.range[1] - view.range[0];
  const count = events < 400 ? 500 : Math.min(events / 25, view.pixels / 6);
  const [found] = bucketRuns(signal, signal.labels[0].counts.length, view, count);
  if (!found.length) return [];
  const x = [...found.map(([first]) => first), found.at(-1)[1]].map((row) => row * signal.width);
  return signal.labels.map(({ counts }, place) => ({
    x,
    y: [...found, found.at(-1)].map((run) => total(counts.subarray(...run))),
    stackgroup: "labels",
    groupnorm: "fraction",
    line: { width: 0, shape: "hv" },
    fillcolor: seriesColour(place, 0.7),
  }));
}

function lineStyle({ role }, place) {
  if (role === "threshold") return { color: colour("warning"), width: 1.2, dash: "5px,4px" };
  if (role === "bound") return { color: seriesColour(0, 0.45), width: 0.8 };
  return { color: role === "statistic" ? colour("ink") : seriesColour(place), width: 1.4 };
}

function lineTraces(panel, index, view) {
  return panel.lines.map((series, place) => {
    const points = linePoints(index, series.y, view);
    const sparse = points.x.length < view.pixels / 10 && series.role !== "bound";
    const marked = sparse && (series.role !== "threshold" || points.x.length === 1);
    const line = lineStyle(series, place);
    const marker = { size: 4, color: line.color };
    return { ...points, mode: marked ? "lines+markers" : "lines", line, marker };
  });
}

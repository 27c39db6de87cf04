// A panel of frequency bands over time, whose colour says how far each has risen.

/** The rise in dB at which the colour is full. */
const FULL_RISE = 20;

/** One column for every few pixels, which shows the greatest rise of the looks in it. */
function bandTraces({ bands }, index, view) {
  const first = Math.max(rank(index, view.range[0]) - 1, 0);
  const end = Math.min(rank(index, view.range[1]) + 1, index.length);
  const columns = runs(first, end, view.pixels / 3);
  if (!columns.length) return [];
  const x = [index[Math.max(first - 1, 0)], ...columns.map(([, to]) => index[to - 1])];
  const z = bands.map(({ y }) => columns.map((run) => orGap(y[extremes(y, y, run)[1]])));
  const colorscale = [
    [0, colour("series-0", 0.5)],
    [0.5, colour("series-0", 0)],
    [0.5001, colour("series-1", 0)],
    [0.75, colour("series-1", 0.9)],
    [1, colour("critical")],
  ];
  const range = { zmin: -FULL_RISE, zmax: FULL_RISE };
  return [{ type: "heatmap", x, z, colorscale, ...range, showscale: false }];
}

/** Band `i` is drawn at the height `i`, so its lower edge is half a step below. */
function bandAxis({ bands }) {
  const edges = [...bands.map(({ name }) => name.split("-")[0]), bands.at(-1).name.split("-")[1]];
  const marked = edges.map((_, i) => i).filter((i) => i % 2 === 0);
  return {
    range: [-0.5, bands.length - 0.5],
    tickvals: marked.map((i) => i - 0.5),
    ticktext: marked.map((i) => edges[i]),
    showgrid: false,
    zeroline: false,
  };
}

const bandKey = () => [
  ["−10 dB", colour("series-0", 0.25)],
  ["+10 dB", colour("series-1")],
  [`+${FULL_RISE} dB`, colour("critical")],
];

/** The band that has risen most at one look. */
function bandReadout({ bands }, row) {
  const [{ name, y }] = bands.toSorted((a, b) => b.y[row] - a.y[row]);
  return Number.isNaN(y[row]) ? "" : `most at ${name} Hz: ${y[row].toFixed(1)} dB`;
}

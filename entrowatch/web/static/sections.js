// The sections of a study: a table, its meaning in sentences, and its charts.

const CHART_CONFIG = {
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["toImage", "resetScale2d"]],
};

function curveTrace({ name, x, y, style }, place, repeated) {
  const color = style === "limit" ? colour("warning") : seriesColour(place);
  const trace = { name: plotText(name), legendgroup: name, showlegend: !repeated, x, y };
  if (style === "bars") return { ...trace, type: "bar", marker: { color } };
  const line = { color, width: style === "limit" ? 1.2 : 1.8 };
  if (style === "limit") line.dash = "5px,4px";
  const mode = style === "points" || x.length === 1 ? "markers" : "lines";
  return { ...trace, mode, line, marker: { color, size: 6 } };
}

function drawChart(canvas, { x_label, y_label, curves }) {
  const names = curves.map(({ name }) => name);
  const coloured = [...new Set(curves.filter((c) => c.style !== "limit").map((c) => c.name))];
  const traces = curves.map((curve, place) =>
    curveTrace(curve, coloured.indexOf(curve.name), names.indexOf(curve.name) < place),
  );
  const axis = (label) => ({ ...baseAxis(), title: { text: plotText(label) }, automargin: true });
  const steps = new Set(curves.flatMap(({ x }) => x));
  const counts = [...steps].every(Number.isInteger) && Math.max(...steps) - Math.min(...steps) < 13;
  const layout = {
    ...baseLayout(),
    width: canvas.parentNode.clientWidth,
    height: 290,
    margin: { l: 56, r: 12, t: 28, b: 44 },
    xaxis: { ...axis(x_label), zeroline: false, showline: true, ...(counts && { dtick: 1 }) },
    yaxis: axis(y_label),
    bargap: 0.35,
    showlegend: curves.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    hoverlabel: { bgcolor: colour("card"), font: { color: colour("ink") } },
    modebar: { bgcolor: colour("card"), color: colour("muted"), activecolor: colour("ink") },
  };
  Plotly.react(canvas, traces, layout, CHART_CONFIG);
}

function chartBlock(chart) {
  const canvas = el("div");
  const block = el("div.chart", {}, el("h3", {}, chart.title), canvas);
  keepDrawn(block, () => drawChart(canvas, chart));
  return block;
}

function sectionCard({ name, title, rows, notes, charts }, place) {
  if (name === "config") return card(name, title, el("pre", {}, notes.join("\n")));
  const drawn = charts.length > 0 && el("div.charts", {}, charts.map(chartBlock));
  const listed = rows.length > 0 && table(rows);
  // A long table would push its meaning and its picture out of sight.
  const parts =
    rows.length > 8 ? [paragraphs(notes), drawn, listed] : [listed, paragraphs(notes), drawn];
  return card(`section-${place}`, title, parts);
}

// Light and dark. The colours are in style.css; charts read them from there.

const darkSystem = matchMedia("(prefers-color-scheme: dark)");
const themeListeners = [];

function setTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  themeListeners.forEach((redraw) => redraw());
}

setTheme(darkSystem.matches);
darkSystem.addEventListener("change", () => setTheme(darkSystem.matches));
document.getElementById("theme").onclick = () =>
  setTheme(document.documentElement.dataset.theme !== "dark");

function colour(name, opacity = 1) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  const channels = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  return `rgba(${channels},${opacity})`;
}

const seriesColour = (place, opacity) => colour(`series-${place % 8}`, opacity);

const baseLayout = () => ({
  paper_bgcolor: colour("card"),
  plot_bgcolor: colour("card"),
  font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: colour("muted") },
});

const baseAxis = () => ({
  gridcolor: colour("grid"),
  linecolor: colour("rule"),
  zerolinecolor: colour("rule"),
  exponentformat: "e",
  minexponent: 5,
});

/** Call `draw` when the theme or the element's width changes. */
function keepDrawn(node, draw) {
  let width = 0;
  themeListeners.push(draw);
  new ResizeObserver(() => {
    if (node.clientWidth !== width) requestAnimationFrame(draw);
    width = node.clientWidth;
  }).observe(node);
}

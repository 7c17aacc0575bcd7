// Draws each chart once it can be seen, and switches between the scenarios' tabs.
const AXIS = { gridcolor: "#edf0f4", zerolinecolor: "#c5ced8", automargin: true, exponentformat: "B" };
const LAYOUT = {
  colorway: COLOURS,
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#465262" },
  margin: { l: 56, r: 30, t: 10, b: 40 },
  legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", font: { size: 11 } },
  hoverlabel: { namelength: -1 },
  modebar: { orientation: "v" },
};
const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

const bytesOf = (packed) => Uint8Array.from(atob(packed.bdata), (letter) => letter.charCodeAt(0)).buffer;

// Times are [first, step, count], or packed numbers.
function timesOf(times) {
  if (Array.isArray(times)) return Array.from({ length: times[2] }, (_, at) => times[0] + at * times[1]);
  return Array.from(new Float64Array(bytesOf(times)));
}

function draw(element) {
  const { data, layout, times, end } = JSON.parse(element.nextElementSibling.textContent);
  if (times) {
    // As text, so that the reader's own time zone plays no part.
    const asText = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");
    const x = layout.xaxis.type === "date" ? [...timesOf(times), end].map(asText) : timesOf(times);
    for (const trace of data) {
      trace.x = x;
      if (end === undefined) continue;
      // A value holds from its period's start, and the last one until `end`, which has no marker.
      const y = Array.from(new Float32Array(bytesOf(trace.y)));
      trace.y = [...y, y.at(-1)];
      trace.marker.size = [...y.map(() => trace.marker.size), 0];
      trace.marker = { ...trace.marker, opacity: 1, line: { width: 0 } };
    }
  }
  const axes = { xaxis: { ...AXIS, ...layout.xaxis }, yaxis: { ...AXIS, hoverformat: ",.6~r", ...layout.yaxis } };
  Plotly.newPlot(element, data, { ...LAYOUT, ...layout, ...axes }, CONFIG);
}

function refresh() {
  for (const element of document.querySelectorAll(".view:not([hidden]) .chart")) {
    if (element.closest("details:not([open])")) continue;
    if (element.data) Plotly.Plots.resize(element);
    else draw(element);
  }
}

function showTab() {
  const views = [...document.querySelectorAll(".view")];
  const chosen = views.find((view) => "#" + view.dataset.tab === location.hash) || views[0];
  for (const view of views) view.hidden = view !== chosen;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === "#" + chosen.dataset.tab) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  refresh();
}

addEventListener("hashchange", showTab);
addEventListener("resize", refresh);
document.addEventListener("toggle", refresh, true);
showTab();

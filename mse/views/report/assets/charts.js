// Charts of a period's scores. Colours are Okabe and Ito's, and each comes with a shape of its own.

const STYLES = [
  { colour: "#0072B2", symbol: "circle", sign: "●" },
  { colour: "#D55E00", symbol: "square", sign: "■" },
  { colour: "#009E73", symbol: "diamond", sign: "◆" },
  { colour: "#CC79A7", symbol: "triangle-up", sign: "▲" },
];
const OTHERS = { colour: "#777777", symbol: "circle-open", sign: "○" };
const MOST_BARS = 10;
const NEGLIGIBLE = 0.0005; // What would be printed as 0.0%.

const axis = (text, more) =>
  ({ title: { text, standoff: 8 }, automargin: true, zeroline: false, gridcolor: "#e9edf0", ...more });
const area = (x0, x1, y0, y1, fillcolor, more) =>
  ({ type: "rect", x0, x1, y0, y1, fillcolor, line: { width: 0 }, layer: "below", ...more });
const rule = (x0, x1, y0, y1, dash, more) => ({ type: "line", x0, x1, y0, y1, line: { color: "#222", width: 1, dash }, ...more });

function draw(id, traces, layout) {
  byId(id).querySelector(".empty")?.remove();
  const common = {
    height: 440, margin: { l: 60, r: 20, t: 24, b: 50 }, showlegend: false, hovermode: "closest",
    font: { family: "system-ui, sans-serif", size: 13, color: "#1c2530" }, hoverlabel: { align: "left" },
  };
  const options = { responsive: true, displaylogo: false, typesetMath: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  byId(id).style.height = `${layout.height ?? common.height}px`;
  return Plotly.react(id, traces, { ...common, ...layout }, options);
}

function drawNothing(id, reason) {
  Plotly.purge(id);
  byId(id).style.height = "";
  byId(id).replaceChildren(element("p", { className: "empty" }, view.rows.length ? reason : "No scenario passes the filters."));
}

// The compared procedures that are among `rows`, each with its style, in drawing order: the first goes on top.
function highlighted(rows) {
  const named = view.compared.map((row, place) =>
    ({ ...STYLES[place], name: procedureName(row), rows: rows.filter((each) => procedureOf(each) === procedureOf(row)) }));
  const taken = new Set(view.compared.map(procedureOf));
  const others = { ...OTHERS, name: "Other procedures", faint: true, rows: rows.filter((row) => !taken.has(procedureOf(row))) };
  return [others, ...named.reverse()].filter((group) => group.rows.length);
}

function drawLegend(section, groups) {
  byId(section).querySelector(".legend").replaceChildren(...[...groups].reverse().map(({ colour, sign, name }) =>
    element("li", {}, element("span", { style: `color: ${colour}` }, `${sign} `), name)));
}

function marks({ rows, colour, symbol, faint }, x, y, hover) {
  const marker = { color: colour, symbol, size: faint ? 7 : symbol === "triangle-up" ? 15 : 11, line: { color: "#fff", width: 1 } };
  return { x: rows.map(x), y: rows.map(y), hovertext: rows.map(hover), hoverinfo: "text", mode: "markers", marker };
}

function drawTradeoff() {
  const { points, shared, missing } = standings(view.rows);
  const pointOf = new Map(points.map((point) => [point.row, point])), groups = highlighted([...pointOf.keys()]);
  drawLegend("tradeoff", groups);
  const basis = shared ? `Yield is averaged over the filtered operating models that all share: ${counted(shared)}.`
    : "No operating model was tried with every procedure, so yields are not like for like.";
  byId("tradeoff-note").textContent = !points.length ? ""
    : basis + (missing ? ` Procedures left out because they failed or have no yield: ${counted(missing)}.` : "");
  if (!points.length) return drawNothing("tradeoff-chart", "No procedure has both a risk and a yield in all its scenarios.");
  const hover = (row) => {
    const point = pointOf.get(row);
    return `${chartText(procedureName(row))}<br>Yield ${percent(point.yield)} of MSY, worst risk ${percent(point.risk)}` +
      `<br>Hardest model, of ${point.models}: ${chartText(modelName(row))}`;
  };
  const right = 1.05 * largest(points.map((point) => point.risk), Math.max(1.5 * DATA.riskLimit, 0.01));
  const top = 1.12 * largest(points.map((point) => point.yield), 0.01), front = paretoFront(points);
  let labelled;
  const label = (point) => {
    if (labelled && Math.hypot((point.risk - labelled.risk) / right, (point.yield - labelled.yield) / top) < 0.04) return "";
    labelled = point;
    return String(procedureOf(point.row) + 1);
  };
  const line = {
    x: front.map((point) => point.risk), y: front.map((point) => point.yield), text: front.map(label), name: "Pareto front",
    mode: "lines+text+markers", marker: { size: 12, opacity: 0 }, textposition: "top left", cliponaxis: false,
    line: { color: "#222", width: 1 }, hoverinfo: "skip",
  };
  const traces = groups.map((group) => marks(group, (row) => pointOf.get(row).risk, (row) => pointOf.get(row).yield, hover));
  return draw("tradeoff-chart", [line, ...traces], {
    xaxis: axis("Risk in the hardest operating model", { range: [-0.045 * right, right], tickformat: ".1~%" }),
    yaxis: axis("Yield, of MSY", { range: [-0.03 * top, top], tickformat: ".1~%" }),
    shapes: [area(0, DATA.riskLimit, 0, 1, "rgba(86,180,233,0.22)", { yref: "paper" })],
  });
}

function drawKobe() {
  const x = (row) => scoreOf("ssb_bmsy", row), y = (row) => scoreOf("f_fmsy", row);
  const rows = view.rows.filter((row) => Number.isFinite(x(row) + y(row))), groups = highlighted(rows);
  drawLegend("kobe", groups);
  if (!rows.length) return drawNothing("kobe-chart", "None of these scenarios has results.");
  const hover = (row) => `${chartText(procedureName(row))}<br>${chartText(modelName(row))}<br>Stock ${x(row).toFixed(2)}, ` +
    `fishing pressure ${y(row).toFixed(2)}, healthy in ${percent(scoreOf("kobe_green", row))} of years`;
  const [right, top] = [x, y].map((valueOf) => Math.max(2, 1.06 * largest(rows.map(valueOf), 0)));
  const amber = "rgba(230,159,0,0.1)";
  return draw("kobe-chart", groups.map((group) => ({ ...marks(group, x, y, hover), cliponaxis: false })), {
    height: 480,
    xaxis: axis("Stock, as a multiple of the size that gives MSY", { range: [0, right], showgrid: false, ticks: "outside" }),
    yaxis: axis("Fishing pressure (1 gives MSY)", { range: [0, top], showgrid: false, ticks: "outside" }),
    shapes: [
      area(1, right, 0, 1, "rgba(86,180,233,0.25)"), area(0, 1, 1, top, "rgba(213,94,0,0.25)"),
      area(0, 1, 0, 1, amber), area(1, right, 1, top, amber), rule(1, 1, 0, top, "solid"), rule(0, right, 1, 1, "solid"),
    ],
  });
}

function drawBars(id, shareOf, least, noneBad, noneAtAll) {
  const rows = view.rows.filter((row) => Number.isFinite(shareOf(row)));
  const worst = groupBy(rows, procedureOf).map((own) => worstRow(own, shareOf)).filter((row) => shareOf(row) >= least);
  if (view.rows.every((row) => DATA.failed[row])) return drawNothing(id, "None of these scenarios has results.");
  if (!worst.length) return drawNothing(id, rows.length ? noneBad : noneAtAll);
  const shown = worst.sort((a, b) => shareOf(b) - shareOf(a)).slice(0, MOST_BARS), places = [...shown.keys()];
  const bars = {
    type: "bar", orientation: "h", x: shown.map(shareOf), y: places, marker: { color: STYLES[0].colour },
    text: shown.map((row) => percent(shareOf(row))), textposition: "outside", hoverinfo: "text",
    hovertext: shown.map((row) => `${chartText(procedureName(row))}<br>${chartText(modelName(row))}`),
  };
  const ticktext = shown.map((row) => chartText(procedureName(row), 48, 2));
  return draw(id, [bars], {
    height: 70 + 36 * shown.length, margin: { l: 60, r: 20, t: 24, b: 30 },
    xaxis: axis("", { range: [0, 1.12 * shareOf(shown[0])], tickformat: ".2~%" }),
    yaxis: axis("", { tickvals: places, ticktext, autorange: "reversed", showgrid: false, ticks: "outside" }),
  });
}

const drawFits = () => drawBars("fits-chart", (row) => scoreOf("failed_share", row), Number.MIN_VALUE,
  "No decision failed.", "No decision fell in this period.");
const drawQuotas = () => drawBars("quota-chart", (row) => 1 - scoreOf("quota_caught", row), NEGLIGIBLE,
  "Every quota was caught.", "No quota was set.");

// Charts of a period's scores. Colours are Okabe and Ito's, and each comes with a shape of its own.

const STYLES = [
  { colour: "#0072B2", symbol: "circle", sign: "●" },
  { colour: "#D55E00", symbol: "square", sign: "■" },
  { colour: "#009E73", symbol: "diamond", sign: "◆" },
  { colour: "#CC79A7", symbol: "triangle-up", sign: "▲" },
];
const OTHERS = { colour: "#777777", symbol: "circle-open", sign: "○" };
const MOST_BARS = 10, MOST_BOXES = 12, MOST_NUMBERED = 25;
const PAPER_WIDTH = 680;
const NEGLIGIBLE = 0.0005; // What would be printed as 0.0%.

const axis = (text, more) =>
  ({ title: { text, standoff: 8 }, automargin: true, zeroline: false, gridcolor: "#e9edf0", ...more });
const area = (x0, x1, y0, y1, fillcolor, more) =>
  ({ type: "rect", x0, x1, y0, y1, fillcolor, line: { width: 0 }, layer: "below", ...more });
const rule = (x0, x1, y0, y1, dash, more) => ({ type: "line", x0, x1, y0, y1, line: { color: "#222", width: 1, dash }, ...more });

const chartWidth = () => byId("fans").clientWidth;
const isNarrow = () => chartWidth() < 600;
const letters = (share = 1) => Math.floor(share * (chartWidth() - 50) / 7);
const lineCount = (text) => text.split("<br>").length;
const tickformat = (score) => (score.percent ? ".1~%" : ",~r");
const scoreAxis = (score, more) => axis(chartText([score.title, pooling(score)].filter(Boolean).join(", "), 44, 2), { tickformat: tickformat(score), ...more });

// The caption and the legend are inside the chart, so that a download stands alone. `height` is that of the plot itself.
function draw(id, caption, traces, { height = 360, top = 0, ...layout }) {
  const chart = byId(`${id}-chart`), text = chartText(caption, letters(), 3);
  const names = traces.filter((trace) => trace.showlegend).map((trace) => trace.name);
  const margin = { l: 56, r: 14, t: 16 + 17 * lineCount(text) + top, b: 52 + sum(names.map((name) => 5 + 16 * lineCount(name))) };
  chart.querySelector(".empty")?.remove();
  chart.style.setProperty("--to-paper", Math.min(1, PAPER_WIDTH / chartWidth()));
  return Plotly.react(chart, traces.map((trace) => ({ showlegend: false, ...trace })), {
    width: chartWidth(), height: height + margin.t + margin.b, margin, hovermode: "closest", dragmode: isNarrow() ? false : "zoom",
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2530" }, hoverlabel: { align: "left" },
    title: { text, font: { size: 13 }, x: 0, y: 1, yanchor: "top", pad: { t: lineCount(text) > 1 ? 18 : 6, l: 4 } },
    showlegend: names.length > 0,
    legend: { x: -40 / (chartWidth() - 70), xanchor: "left", y: -50 / height, yanchor: "top", traceorder: "reversed", itemclick: false, itemdoubleclick: false },
    ...layout,
  }, { displayModeBar: false, typesetMath: false, doubleClick: "reset" });
}

function drawNothing(id, reason) {
  Plotly.purge(`${id}-chart`);
  byId(`${id}-chart`).replaceChildren(element("p", { className: "empty" }, view.rows.length ? reason : "No scenario passes the filters."));
}

const inLegend = (name) => ({ name: chartText(name, letters(0.9), 2), showlegend: true });
const markerOf = ({ colour, symbol }, size) => ({ color: colour, symbol, size: symbol === "triangle-up" ? 1.3 * size : size, line: { color: "#fff", width: 1 } });
// The compared procedures in drawing order: the first goes on top.
const styled = () => view.compared.map((row, place) => ({ row, ...STYLES[place] })).reverse();

function paddedRange(values, limit) {
  const low = smallest(values, limit ?? Infinity), high = largest(values, limit === undefined ? -Infinity : 1.2 * limit);
  const margin = 0.08 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

function drawTradeoff() {
  const [across, up] = [view.x, view.y].map((name) => SCORES.get(name));
  const points = view.pool.procedures.filter(({ failed }) => !failed)
    .map(({ row, value }) => ({ row, x: value(view.x), y: value(view.y) })).filter(({ x, y }) => Number.isFinite(x + y));
  if (!points.length) return drawNothing("tradeoff", "No procedure has both statistics in all its scenarios.");
  const [xLimit, yLimit] = [view.x, view.y].map((name) => (name === DATA.objectives.risk ? DATA.objectives.limit : undefined));
  const xRange = paddedRange(points.map(({ x }) => x), xLimit), yRange = paddedRange(points.map(({ y }) => y), yLimit);
  const placed = (some) => ({ x: some.map(({ x }) => x), y: some.map(({ y }) => y) });
  const marks = (some, name, marker) => (!some.length ? [] : [{
    ...placed(some), ...inLegend(name), marker, mode: "markers", hoverinfo: "text",
    hovertext: some.map(({ row, x, y }) => [procedureName(row), `${across.title}: ${scoreText(across, x)}`, `${up.title}: ${scoreText(up, y)}`]
      .map((line) => chartText(line, 40)).join("<br>")),
  }]);
  const front = across.better && up.better ? paretoFront(points, across.better, up.better) : [], numbered = [];
  const own = (row) => points.filter((point) => procedureOf(point.row) === procedureOf(row));
  const named = new Set(view.compared.flatMap(own)), safe = "rgba(86,180,233,0.2)";
  for (const point of [...named, ...(points.length > MOST_NUMBERED ? front : points)]) {
    const apart = ({ x, y }) => Math.hypot(chartWidth() * (point.x - x) / (xRange[1] - xRange[0]), 360 * (point.y - y) / (yRange[1] - yRange[0])) > 22;
    if (numbered.every(apart)) numbered.push(point);
  }
  return draw("tradeoff", view.caption, [
    { ...placed(front), mode: "lines", line: { color: "#222", width: 1 }, hoverinfo: "skip" },
    ...marks(points.filter((point) => !named.has(point)), "Other procedures", markerOf(OTHERS, 8)),
    ...styled().flatMap((style) => marks(own(style.row), procedureName(style.row), markerOf(style, 12))),
    { ...placed(numbered), text: numbered.map(({ row }) => String(procedureOf(row) + 1)), mode: "text+markers", marker: { size: 10, opacity: 0 }, textposition: "top left", hoverinfo: "skip" },
  ], {
    xaxis: scoreAxis(across, { range: xRange }), yaxis: scoreAxis(up, { range: yRange }),
    shapes: [
      ...(xLimit === undefined ? [] : [area(0, xLimit, 0, 1, safe, { yref: "paper" })]),
      ...(yLimit === undefined ? [] : [area(0, 1, 0, yLimit, safe, { xref: "paper" })]),
    ],
  });
}

// A row for each procedure, with its name at the left.
function drawRows(id, caption, rows, traces, xaxis) {
  const ticktext = rows.map((row) => chartText(procedureName(row), letters(isNarrow() ? 0.5 : 0.4), isNarrow() ? 4 : 2));
  const yaxis = axis("", { tickvals: [...rows.keys()], ticktext, tickfont: { size: 11 }, range: [rows.length - 0.5, -0.5], showgrid: false, ticks: "outside" });
  return draw(id, caption, traces, { height: rows.length * (10 + 14 * largest(ticktext.map(lineCount), 2)), xaxis, yaxis });
}

function drawBoxes() {
  const score = drawnSubject().scores.get(view.box);
  const boxes = view.offered.filter((row, place) => place < MOST_BOXES || view.compared.includes(row))
    .map((row) => ({ row, at: detailsOf(row)[`box_${view.box}`].map((line) => line[view.period]) })).filter(({ at }) => Number.isFinite(at[2]));
  if (!boxes.length) return drawNothing("boxes", "There are no replicates of this statistic for this choice.");
  const traces = boxes.map(({ row, at: [lowest, low, median, high, highest] }, place) => ({
    type: "box", orientation: "h", y: [place], lowerfence: [lowest], q1: [low], median: [median], q3: [high], upperfence: [highest],
    width: 0.6, hoverinfo: "x", line: { color: (STYLES[view.compared.indexOf(row)] ?? OTHERS).colour, width: 1.5 },
  }));
  return drawRows("boxes", `${drawnCaption()}Period: ${periodName()}.`, boxes.map(({ row }) => row), traces,
    axis(chartText(score.title, 30, 2), { tickformat: tickformat(score), hoverformat: score.percent ? ".1%" : ".3r" }));
}

function drawBars(id, title, shareOf, least, noneBad, noneAtAll) {
  const scored = view.pool.procedures.map(({ rows }) => rows.filter((row) => Number.isFinite(shareOf(row)))).filter((own) => own.length);
  const worst = scored.map((own) => worstRow(own, shareOf)).filter((row) => shareOf(row) >= least);
  if (view.rows.every((row) => DATA.failed[row])) return drawNothing(id, "None of these scenarios has results.");
  if (!worst.length) return drawNothing(id, scored.length ? noneBad : noneAtAll);
  const shown = worst.sort((a, b) => shareOf(b) - shareOf(a)).slice(0, MOST_BARS);
  const bars = {
    type: "bar", orientation: "h", x: shown.map(shareOf), y: [...shown.keys()], width: 0.6, marker: { color: STYLES[0].colour },
    text: shown.map((row) => percent(shareOf(row))), textposition: "auto", textangle: 0, hoverinfo: "text",
    hovertext: shown.map((row) => `${chartText(procedureName(row))}<br>${chartText(modelName(row))}`),
  };
  return drawRows(id, view.caption, shown, [bars], axis(title, { range: [0, 1.05 * shareOf(shown[0])], tickformat: ".2~%" }));
}

const drawFits = () => drawBars("fits", "Decisions that failed", (row) => scoreOf("failed_share", row), Number.MIN_VALUE,
  "No decision failed.", "No decision fell in this period.");
const drawQuotas = () => drawBars("quota", "Quota left uncaught", (row) => 1 - scoreOf("quota_caught", row), NEGLIGIBLE,
  "Every quota was caught.", "No quota was set.");

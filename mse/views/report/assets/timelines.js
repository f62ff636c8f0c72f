// Charts of a few procedures in one operating model.

const SCALES = [
  ["Weights and numbers", { ssb: "SSB", catch: "Catch", f: "F", recruits: "Recruits" }],
  ["Against reference points", { ssb_b0: "SSB / B0", ssb_bmsy: "SSB / BMSY", yield_msy: "Catch / MSY", f_fmsy: "F / FMSY" }],
].filter(([, series]) => DATA.details.layout.some(([name]) => Object.hasOwn(series, name)));
// In the order of `yearly.KOBE`.
const QUADRANTS = [
  ["#2f9e6e", "Green: healthy, no overfishing"], ["#f0a030", "Orange: overfishing only"],
  ["#f5e663", "Yellow: overfished only"], ["#c0392b", "Red: overfished, with overfishing"],
];
const NO_YEARS = "There are no yearly results for this choice.";
const NO_STATUS = "The whole fishery has no single F or status. Choose a stock under “History and projection”.";
const yearsTitle = () => (DATA.managedFrom[view.compared[0]] > 1 ? "Year" : "Year of management");

// A column of panels for each compared procedure, one for each of `yaxes`. On a phone the columns wrap in twos.
function drawPanels(id, yaxes, panelHeight, panelOf) {
  const count = view.compared.length, columns = Math.min(count, isNarrow() ? 2 : 4), blocks = Math.ceil(count / columns);
  const names = view.compared.map((row) => chartText(procedureName(row), letters(0.95 / columns), 4));
  const top = 15 * largest(names.map(lineCount), 1), step = panelHeight + 16, block = yaxes.length * step + 44 + top;
  const height = blocks * block - 60 - top, layout = { height, top, shapes: [], annotations: [] }, traces = [];
  const share = (pixels) => Math.max(0, 1 - pixels / height), numbered = (place) => (place ? place + 1 : "");
  view.compared.forEach((row, place) => {
    const column = place % columns, down = Math.floor(place / columns), x = `x${numbered(place)}`;
    const domain = [column / columns, (column + 0.92) / columns];
    yaxes.forEach((yaxis, level) => {
      const number = numbered(down * yaxes.length + level), y = `y${number}`, from = down * block + level * step;
      const panel = panelOf(place, level);
      layout[`yaxis${number}`] ??= { ...yaxis, anchor: x, domain: [share(from + panelHeight), share(from)] };
      layout[`xaxis${numbered(place)}`] = axis(yearsTitle(), { domain, anchor: y, range: panel.range, tickformat: "d", nticks: 5, tickangle: 0 });
      traces.push(...panel.traces.map((trace) => ({ ...trace, xaxis: x, yaxis: y })));
      layout.shapes.push(...(panel.shapes ?? []).map((shape) => ({ ...shape, xref: x, yref: y })));
    });
    layout.annotations.push({
      text: names[place], x: (domain[0] + domain[1]) / 2, y: share(down * block), xref: "paper", yref: "paper",
      xanchor: "center", yanchor: "bottom", showarrow: false, font: { size: 11 },
    });
  });
  return draw(id, drawnCaption(), traces, layout);
}

function fanTraces(x, lines, colour) {
  const [lowest, low, median, high, highest, ...samples] = lines.map((line) => line.slice(0, x.length));
  const trace = (x, y, line, more) => ({ x, y, line, mode: "lines", hoverinfo: "skip", ...more });
  const band = (from, to, alpha) =>
    trace([...x, ...[...x].reverse()], [...from, ...[...to].reverse()], { width: 0 }, { fill: "toself", fillcolor: colour + alpha });
  const hovertext = x.map((year, i) => `Year ${year}: ${amount(median[i])}<br>90%: ${amount(lowest[i])} to ${amount(highest[i])}`);
  return [
    band(lowest, highest, "26"), band(low, high, "40"),
    trace(samples.flatMap(() => [...x, null]), samples.flatMap((sample) => [...sample, null]), { color: "#555", width: 0.7 }),
    trace(x, median, { color: colour, width: 2.5 }, { hovertext, hoverinfo: "text" }),
  ];
}

function drawFans() {
  if (!view.compared.length) return drawNothing("fans", NO_YEARS);
  const runs = view.compared.map(detailsOf), series = Object.entries(SCALES[view.scale][1]).filter(([name]) => name in runs[0]);
  const years = runs.flatMap((run) => run.years), range = [smallest(years, Infinity), largest(years, -Infinity)];
  const marked = (name, row) => {
    const { points } = drawnSubject(), blim = points.blim[row];
    return isFishery() ? undefined : { ssb: blim, ssb_b0: blim / points.b0[row], ssb_bmsy: blim / points.bmsy[row], f_fmsy: 1 }[name];
  };
  const tops = series.map(([name]) => {
    const peak = (line) => largest(runs.flatMap((run) => run[name][line]), marked(name, view.compared[0]) ?? 0);
    return 1.05 * (Math.min(peak(4), 4 * peak(2)) || peak(4) || 1);
  });
  const yaxes = series.map(([, title], level) => axis(title, { range: [0, tops[level]], nticks: 5 }));
  return drawPanels("fans", yaxes, isNarrow() ? 100 : 135, (place, level) => {
    const row = view.compared[place], [name] = series[level], start = DATA.managedFrom[row] - 0.5, mark = marked(name, row);
    const shapes = [rule(start, start, 0, tops[level], "dot"), ...(mark ? [rule(...range, mark, mark, "dash")] : [])];
    return { range, shapes, traces: fanTraces(runs[place].years, runs[place][name], STYLES[place].colour) };
  });
}

// The years from the last of the history on, and what cuts a line to them.
function managed(row, run) {
  const cut = (line) => line.slice(DATA.history[row] - 1, run.years.length);
  return [cut(run.years), cut];
}

function drawRisk() {
  if (!view.compared.length) return drawNothing("risk", NO_YEARS);
  const traces = styled().map((style) => {
    const run = detailsOf(style.row), [x, cut] = managed(style.row, run), y = cut(run.risk[0]), name = procedureName(style.row);
    const hovertext = x.map((year, i) => `${chartText(name, 40)}<br>Year ${year}: ${percent(y[i])}`);
    return { x, y, hovertext, hoverinfo: "text", mode: "lines+markers", marker: markerOf(style, 7), ...inLegend(name) };
  });
  const { limit } = DATA.objectives, top = 1.1 * largest(traces.flatMap(({ y }) => y), Math.max(limit, 0.01));
  return draw("risk", drawnCaption(), traces, {
    height: 260, xaxis: axis(yearsTitle()),
    yaxis: axis(isFishery() ? "Chance below Blim, worst stock" : "Chance of SSB below Blim", { range: [-0.03 * top, top], tickformat: ".1~%" }),
    shapes: [rule(0, 1, limit, limit, "dash", { xref: "paper" })],
  });
}

function drawKobe() {
  if (!view.compared.length) return drawNothing("kobe", NO_YEARS);
  if (isFishery()) return drawNothing("kobe", NO_STATUS);
  const each = styled().map((style) => {
    const run = detailsOf(style.row), end = DATA.history[style.row] + PERIOD_ENDS[cellOf(style.row)] - 1;
    const [x, y] = [run.ssb_bmsy, run.f_fmsy].map((lines) => lines.map((line) => line[end]));
    const dots = [run.dots_ssb_bmsy, run.dots_f_fmsy].map((lines = []) => lines.map((line) => line[view.period]));
    return { style, x, y, dots, year: run.years[end] };
  });
  const bar = (at, color) => ({ type: "data", symmetric: false, array: [at[4] - at[2]], arrayminus: [at[2] - at[0]], color, thickness: 2 });
  const spread = (at) => `${amount(at[2])} (90%: ${amount(at[0])} to ${amount(at[4])})`;
  const clouds = each.map(({ style, dots: [x, y] }) =>
    ({ x, y, mode: "markers", hoverinfo: "skip", marker: { color: style.colour, symbol: style.symbol, size: 4, opacity: 0.45 } }));
  const crosses = each.map(({ style, x, y }) => ({
    x: [x[2]], y: [y[2]], error_x: bar(x, style.colour), error_y: bar(y, style.colour), mode: "markers", marker: markerOf(style, 13),
    hovertext: [`${chartText(procedureName(style.row), 40)}<br>SSB / BMSY ${spread(x)}<br>F / FMSY ${spread(y)}`], hoverinfo: "text",
    cliponaxis: false, ...inLegend(procedureName(style.row)),
  }));
  const [right, top] = ["x", "y"].map((side) =>
    Math.max(2, 1.08 * largest(each.map((one) => Math.min(one[side][4], Math.max(6, 2 * one[side][2]))), 0)));
  const corners = [[1, right, 0, 1], [1, right, 1, top], [0, 1, 0, 1], [0, 1, 1, top]];
  return draw("kobe", `${drawnCaption()}Year ${[...new Set(each.map(({ year }) => year))].join(", ")}.`, [...clouds, ...crosses], {
    height: isNarrow() ? 300 : 400,
    xaxis: axis("SSB / BMSY", { range: [0, right], showgrid: false, ticks: "outside" }),
    yaxis: axis("F / FMSY", { range: [0, top], showgrid: false, ticks: "outside" }),
    shapes: [...corners.map((corner, i) => area(...corner, `${QUADRANTS[i][0]}40`)), rule(1, 1, 0, top, "solid"), rule(0, right, 1, 1, "solid")],
  });
}

function drawQuadrants() {
  if (isFishery()) return drawNothing("quadrants", NO_STATUS);
  const runs = view.compared.map(detailsOf);
  if (!runs[0]?.kobe) return drawNothing("quadrants", runs.length ? "These results do not hold it. Run the experiment again." : NO_YEARS);
  return drawPanels("quadrants", [axis("Replicates", { range: [0, 1], tickformat: ".0%" })], 170, (place) => {
    const [x, cut] = managed(view.compared[place], runs[place]);
    const traces = [0, 2, 1, 3].map((quadrant) => ({
      x, y: cut(runs[place].kobe[quadrant]), stackgroup: "all", mode: "lines", line: { width: 0, color: QUADRANTS[quadrant][0] },
      fillcolor: QUADRANTS[quadrant][0], name: QUADRANTS[quadrant][1], showlegend: !place,
      hovertemplate: "%{fullData.name}<br>Year %{x}: %{y:.1%}<extra></extra>",
    }));
    return { traces, range: [x[0], x.at(-1)] };
  });
}

// Charts through time, of a few procedures in one operating model.

const FAN_ROWS = { ssb_b0: "Stock, of unfished", yield_msy: "Catch, of MSY", f_fmsy: "Fishing pressure" };
const yearsTitle = () => (DATA.managedFrom[view.compared[0]] > 1 ? "Year" : "Years since management began");
const NO_YEARS = "There are no yearly results for this choice.";

function fanTraces(x, [lowest, low, median, high, highest, ...samples], colour, format, axes) {
  const line = (y, style, more) => ({ x, y, mode: "lines", line: style, hoverinfo: "skip", ...axes, ...more });
  const band = (from, to, alpha) => line([...from, ...[...to].reverse()], { width: 0 },
    { x: [...x, ...[...x].reverse()], fill: "toself", fillcolor: colour + alpha });
  const hovertext = x.map((year, i) =>
    `Year ${year}: ${format(median[i])}<br>Nine futures in ten: ${format(lowest[i])} to ${format(highest[i])}`);
  return [
    band(lowest, highest, "26"), band(low, high, "40"),
    ...samples.map((sample) => line(sample, { color: "#555", width: 0.7 })),
    line(median, { color: colour, width: 2.5 }, { hovertext, hoverinfo: "text" }),
  ];
}

function drawFans() {
  const count = view.compared.length, runs = view.compared.map(trajectoriesOf);
  if (!count) return drawNothing("fans-chart", NO_YEARS);
  const start = DATA.managedFrom[view.compared[0]], last = largest(runs.map((run) => run.years.at(-1)), 1);
  const first = Math.max(Math.min(...runs.map((run) => run.years[0])), start > 1 ? 0 : -Math.max(10, Math.round(last / 2)));
  const traces = [], layout = { height: 640, margin: { l: 70, r: 10, t: 76, b: 50 }, shapes: [], annotations: [] };
  const suffix = (place) => (place ? place + 1 : "");
  Object.entries(FAN_ROWS).forEach(([name, title], level) => {
    const peak = (line) => largest(runs.flatMap((run) => run[name][line].filter((_, i) => run.years[i] >= first)), 0.1);
    const isShare = name !== "f_fmsy", yaxis = `y${suffix(level)}`;
    layout[`yaxis${suffix(level)}`] = axis(title, {
      domain: [(2 - level) * 0.345, (2 - level) * 0.345 + 0.31], tickformat: isShare ? ".0%" : "",
      range: [0, 1.05 * Math.min(peak(4), 4 * Math.max(peak(2), 1))],
    });
    runs.forEach((run, place) => traces.push(...fanTraces(run.years, run[name], STYLES[place].colour,
      isShare ? percent : (value) => value.toFixed(2), { xaxis: `x${suffix(place)}`, yaxis })));
  });
  view.compared.forEach((row, place) => {
    const xref = `x${suffix(place)}`, domain = [place / count, (place + 0.94) / count];
    layout[`xaxis${suffix(place)}`] = axis(yearsTitle(), { domain, anchor: "y3", range: [first, last] });
    layout[`xaxis${suffix(place)}`].title.font = { size: 12 };
    layout.shapes.push(rule(start - 0.5, start - 0.5, 0, 1, "dot", { xref, yref: "paper" }));
    layout.shapes.push(rule(first, last, DATA.blim[row], DATA.blim[row], "dash", { xref, yref: "y" }));
    layout.annotations.push({
      text: chartText(procedureName(row), Math.floor(120 / count), 3), x: (domain[0] + domain[1]) / 2, y: 1.005,
      xref: "paper", yref: "paper", xanchor: "center", yanchor: "bottom", showarrow: false,
    });
  });
  return draw("fans-chart", traces, layout);
}

function drawRisk() {
  drawLegend("risk", view.compared.map((row, place) => ({ ...STYLES[place], name: procedureName(row) })).reverse());
  if (!view.compared.length) return drawNothing("risk-chart", NO_YEARS);
  const traces = view.compared.map((row, place) => {
    const run = trajectoriesOf(row), { colour, symbol } = STYLES[place], managed = (_, i) => run.years[i] >= DATA.managedFrom[row] - 1;
    const x = run.years.filter(managed), y = run.risk.filter(managed);
    const hovertext = x.map((year, i) => `${chartText(procedureName(row))}<br>Year ${year}: ${percent(y[i])}`);
    return { x, y, hovertext, hoverinfo: "text", mode: "lines+markers", line: { color: colour }, marker: { symbol, size: 7 } };
  });
  const top = 1.1 * largest(traces.flatMap(({ y }) => y), Math.max(DATA.riskLimit, 0.01));
  return draw("risk-chart", traces, {
    height: 360,
    xaxis: axis(yearsTitle()),
    yaxis: axis("Chance of a stock below the limit", { range: [-0.03 * top, top], tickformat: ".1~%" }),
    shapes: [rule(0, 1, DATA.riskLimit, DATA.riskLimit, "dash", { xref: "paper" })],
  });
}

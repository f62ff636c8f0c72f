// The controls, and redrawing when they change.

const NONE = -1;
const CHARTS = [drawTradeoff, drawFans, drawRisk, drawKobe, drawQuadrants, drawBoxes, drawFits, drawQuotas];
const TABLES = [
  liveTable("procedure-table", procedureColumns, () => view.pool.procedures),
  liveTable("score-table", scenarioColumns, () => view.rows),
];
// The reader's own picks for the charts of one operating model. They last while the filters allow them.
const picked = { model: NONE, procedures: null };
const STOCK_CHOICES = SUBJECTS.map(({ name }, place) => [place, name]);
const libraryLoaded = new Promise((resolve) => addEventListener("load", resolve));
const stale = new Set();
let drawing = false, drawnWidth = 0;

function drawFilters() {
  const periods = DATA.periods.map((period, place) => [place, periodName(period)]);
  const parts = [chooser("Period", periods, view.period, (period) => { view.period = period; update(); })];
  if (DATA.stocks.length) {
    parts.push(chooser("Stock", STOCK_CHOICES, view.stock, (stock) => { view.stock = view.drawn = stock; drawChoices(); update(); }));
  }
  for (const chosen of [true, false]) {
    parts.push(...FILTERS.flatMap((filter, place) => filter.chosen !== chosen || filter.levels.length < 2 ? [] : [
      chooser(filter.key, [[NONE, "All"], ...filter.levels.entries()], view.levels[place],
        (level) => { view.levels[place] = level; update(); }, filter.meaning),
    ]));
  }
  byId("filters").replaceChildren(...parts);
}

function drawChoices() {
  const choice = (label, key, values, titleOf, chart) => chooser(label, values.map((value, place) => [place, titleOf(value)]),
    values.indexOf(view[key]), (place) => { view[key] = values[place]; drawCharts([chart]); });
  SCORES = SUBJECTS[view.stock].scores;
  const names = [...SCORES.keys()], title = (name) => SCORES.get(name).title, { scores, details } = drawnSubject();
  const boxes = [...scores.keys()].filter((name) => details.layout.some(([part]) => part === `box_${name}`));
  if (!SCORES.has(view.x)) view.x = DATA.objectives.risk;
  if (!SCORES.has(view.y)) view.y = DATA.objectives.maximise;
  if (!boxes.includes(view.box)) view.box = "yield_msy";
  byId("tradeoff-choices").replaceChildren(choice("Across", "x", names, title, drawTradeoff), choice("Up", "y", names, title, drawTradeoff));
  if (!boxes.length) return;
  byId("fans-choices").replaceChildren(choice("Scale", "scale", [...SCALES.keys()], (place) => SCALES[place][0], drawFans));
  byId("boxes-choices").replaceChildren(choice("Statistic", "box", boxes, (name) => scores.get(name).title, drawBoxes));
}

// By default: the best ranked procedures, in the reference model that is riskiest for the first.
function drawPickers() {
  const rows = view.rows.filter((row) => row in drawnSubject().details.rows);
  const focused = [...byId("pickers").querySelectorAll("select")].indexOf(document.activeElement);
  view.offered = view.compared = [];
  const stockList = !DATA.stocks.length ? []
    : [chooser("Stock shown", STOCK_CHOICES, view.drawn, (stock) => { view.drawn = stock; drawChoices(); drawPickers(); drawCharts(); })];
  if (!rows.length) return byId("pickers").replaceChildren(...stockList);
  const models = groupBy(rows, modelOf);
  const hardest = modelOf(worstRow(groupBy(decisive(rows), procedureOf)[0], (row) => scoreOf("risk3", row)));
  const rowsIn = (model) => models.find(([row]) => modelOf(row) === model);
  const offered = (view.offered = groupBy(rowsIn(picked.model) ?? rowsIn(hardest), procedureOf).map(([row]) => row));
  const own = (picked.procedures ?? []).flatMap((code) => offered.filter((row) => procedureOf(row) === code));
  view.compared = own.length ? own : offered.slice(0, STYLES.length);

  const pick = (change) => { Object.assign(picked, change); drawPickers(); drawCharts(); };
  const pickProcedure = (place) => (code) =>
    pick({ procedures: [...new Set(Object.assign(view.compared.map(procedureOf), { [place]: code }))] });
  const choices = [[NONE, "None"], ...offered.map((row) => [procedureOf(row), procedureName(row)])];
  const names = models.map(([row]) => [modelOf(row), modelName(row)]);
  const modelList = chooser("Operating model shown", names, modelOf(offered[0]), (model) => pick({ model }));
  byId("pickers").replaceChildren(
    ...stockList,
    ...(severalModels ? [modelList] : []),
    ...STYLES.slice(0, offered.length).map(({ sign }, place) => chooser(`${sign} Procedure to compare`, choices,
      place < view.compared.length ? procedureOf(view.compared[place]) : NONE, pickProcedure(place))),
  );
  byId("pickers").querySelectorAll("select")[focused]?.focus();
}

// One chart at a time, so that the page keeps answering. A call made meanwhile adds to what is left.
async function drawCharts(charts = CHARTS) {
  for (const chart of charts) stale.add(chart);
  drawnWidth = chartWidth();
  if (drawing) return;
  document.body.ariaBusy = drawing = true;
  await libraryLoaded;
  for (const chart of stale) {
    await new Promise((resolve) => setTimeout(resolve));
    stale.delete(chart);
    try { await chart(); } catch (error) { reportError(error); }
  }
  document.body.ariaBusy = drawing = false;
}

function update() {
  view.rows = filteredRows();
  view.pool = pooled(view.rows);
  byId("count").textContent = `${counted(view.rows.length)} of ${counted(DATA.numbers.length)} scenarios`;
  const chosen = FILTERS.flatMap(({ key, levels }, i) => (view.levels[i] < 0 ? [] : [`${key}: ${levels[view.levels[i]]}`]));
  view.caption = `${stockCaption(view.stock)}Period: ${periodName()}.${chosen.length ? ` Filtered to ${chosen.join("; ")}.` : ""}`;
  for (const note of document.querySelectorAll(".pooling")) note.textContent = `${view.caption} ${poolingNote()}`;
  for (const show of TABLES) show();
  drawAssumptions();
  drawPickers();
  drawCharts();
}

function reset() {
  const { risk, maximise } = DATA.objectives;
  Object.assign(view, { period: DATA.period, levels: FILTERS.map(() => NONE), x: risk, y: maximise, scale: 0, box: "yield_msy" });
  Object.assign(view, { stock: 0, drawn: DATA.riskiest + 1 });
  Object.assign(picked, { model: NONE, procedures: null });
  drawFilters();
  drawChoices();
  update();
}

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("#settings details:not([open])")];
  for (const details of openedForPrint) details.open = true;
});
addEventListener("afterprint", () => openedForPrint.forEach((details) => (details.open = false)));
addEventListener("resize", () => !matchMedia("print").matches && chartWidth() !== drawnWidth && drawCharts());
byId("reset").onclick = reset;
byId("all-scores").onchange = () => TABLES.forEach((show) => show());
byId("filter-box").open = !matchMedia("(max-width: 850px)").matches;
reset();

// The controls, and redrawing when they change.

const NONE = -1;
// The reader's own picks for the yearly charts. They last while the filters allow them.
const picked = { model: NONE, procedures: null };
const libraryLoaded = new Promise((resolve) => addEventListener("load", resolve));
let latestCall = 0;

function drawFilters() {
  const periods = DATA.periods.map(({ name, years }, place) => [place, `${name} (${years})`]);
  const parts = [chooser("Period", periods, view.period, (period) => { view.period = period; update(); })];
  for (const [title, chosen] of [["Procedure", true], ["Operating model", false]]) {
    const lists = DATA.filters.flatMap((filter, place) => filter.chosen !== chosen ? [] : [
      chooser(filter.key, [[NONE, "All"], ...filter.levels.entries()], view.levels[place],
        (level) => { view.levels[place] = level; update(); }, filter.meaning),
    ]);
    if (lists.length) parts.push(element("h3", {}, title), ...lists);
  }
  byId("filters").replaceChildren(...parts);
}

// By default: the best ranked procedures, in the operating model that is hardest for the first.
function drawPickers() {
  const rows = view.rows.filter((row) => row in DATA.trajectories.packed);
  const focused = [...byId("pickers").querySelectorAll("select")].indexOf(document.activeElement);
  view.compared = [];
  if (!rows.length) return byId("pickers").replaceChildren();
  const models = groupBy(rows, modelOf);
  const hardest = modelOf(worstRow(groupBy(rows, procedureOf)[0], (row) => scoreOf("risk3", row)));
  const rowsIn = (model) => models.find(([row]) => modelOf(row) === model);
  const offered = groupBy(rowsIn(picked.model) ?? rowsIn(hardest), procedureOf).map(([row]) => row);
  const own = (picked.procedures ?? []).flatMap((code) => offered.filter((row) => procedureOf(row) === code));
  view.compared = own.length ? own : offered.slice(0, STYLES.length);

  const pickModel = (model) => { picked.model = model; drawCharts(); };
  const pickProcedure = (place) => (code) => {
    const codes = view.compared.map(procedureOf);
    codes[place] = code;
    picked.procedures = [...new Set(codes)];
    drawCharts();
  };
  const choices = [[NONE, "None"], ...offered.map((row) => [procedureOf(row), procedureName(row)])];
  byId("pickers").replaceChildren(
    chooser("Operating model", models.map(([row]) => [modelOf(row), modelName(row)]), modelOf(offered[0]), pickModel),
    ...STYLES.slice(0, offered.length).map(({ sign }, place) => chooser(`${sign} Procedure to compare`, choices,
      place < view.compared.length ? procedureOf(view.compared[place]) : NONE, pickProcedure(place))),
  );
  byId("pickers").querySelectorAll("select")[focused]?.focus();
}

// One chart at a time, so that the page keeps answering. A later call takes over from an earlier one.
async function drawCharts() {
  const call = ++latestCall;
  document.body.setAttribute("aria-busy", "true");
  drawPickers();
  await libraryLoaded;
  for (const drawChart of [drawTradeoff, drawFans, drawRisk, drawKobe, drawFits, drawQuotas]) {
    await new Promise((resolve) => setTimeout(resolve));
    if (call !== latestCall) return;
    await drawChart();
  }
  if (call === latestCall) document.body.setAttribute("aria-busy", "false");
}

function update() {
  view.rows = filteredRows();
  table.page = 0;
  byId("count").textContent = `${counted(view.rows.length)} of ${counted(DATA.numbers.length)} scenarios`;
  drawTable();
  drawAssumptions();
  drawCharts();
}

function reset() {
  view.period = DATA.period;
  view.levels.fill(NONE);
  Object.assign(picked, { model: NONE, procedures: null });
  drawFilters();
  update();
}

byId("reset").onclick = reset;
byId("all-scores").onchange = drawTable;
byId("previous").onclick = () => { table.page--; drawTable(); };
byId("next").onclick = () => { table.page++; drawTable(); };
reset();

// Unpacking the results, and summarising a selection of scenarios. A "row" is a scenario's place, from 0.

const DATA = JSON.parse(document.getElementById("data").textContent);

function unpack(text, Kind) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Kind(bytes.buffer);
}

function fromHalfPrecision(bits) {
  const sign = bits >> 15 ? -1 : 1, exponent = (bits >> 10) & 31, fraction = (bits & 1023) / 1024;
  if (exponent === 31) return NaN;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

const floats = (text) => unpack(text, Float32Array);
const PERIOD_ENDS = floats(DATA.periodEnds);
// The whole fishery, or the only stock; and then each named stock.
const SUBJECTS = [DATA, ...DATA.stocks].map(({ name = "The whole fishery", scores, points, details }) => ({
  name, details,
  scores: new Map(scores.map((score) => [score.name, { ...score, values: floats(score.values), errors: floats(score.errors) }])),
  points: Object.fromEntries(Object.entries(points).map(([name, text]) => [name, floats(text)])),
}));
// Those of the subject of the tables.
let SCORES = SUBJECTS[0].scores;
const FILTERS = [
  { key: "Procedure", chosen: true, meaning: "", ...DATA.procedures },
  { key: "Operating model", chosen: false, meaning: "", ...DATA.models },
  ...DATA.filters,
];

// What the reader has chosen. `rows` pass the filters, and `pool` is made of them. `offered` are those of one operating
// model, of which `compared` are drawn year by year. `stock` is the subject of the tables, and `drawn` that of those charts.
const view = { stock: 0, drawn: 0, period: DATA.period, levels: [], rows: [], pool: null, offered: [], compared: [] };

const cellOf = (row) => row * DATA.periods.length + view.period;
const scoreOf = (name, row) => SCORES.get(name).values[cellOf(row)];
const procedureOf = (row) => DATA.procedures.codes[row];
const modelOf = (row) => DATA.models.codes[row];
const procedureName = (row) => `No. ${procedureOf(row) + 1}: ${DATA.procedures.levels[procedureOf(row)]}`;
const modelName = (row) => DATA.models.levels[modelOf(row)] + (DATA.reference[row] ? "" : " (robustness test)");
const severalModels = DATA.models.levels.length > 1;
const modelCaption = (row = view.compared[0]) => (severalModels ? `Operating model: ${modelName(row)}. ` : "");
const drawnSubject = () => SUBJECTS[view.drawn];
const isFishery = () => DATA.stocks.length > 0 && view.drawn === 0;
const stockCaption = (place) => (!DATA.stocks.length ? "" : `${place ? "Stock: " : ""}${SUBJECTS[place].name}. `);
const drawnCaption = () => stockCaption(view.drawn) + modelCaption();
const periodName = ({ name, years } = DATA.periods[view.period]) => `${name} (${years})`;
const largest = (values, least) => values.reduce((most, value) => (value > most ? value : most), least);
const smallest = (values, most) => values.reduce((least, value) => (value < least ? value : least), most);
const sum = (values) => values.reduce((a, b) => a + b, 0);

function filteredRows() {
  const passes = (row) => FILTERS.every(({ codes }, i) => view.levels[i] < 0 || codes[row] === view.levels[i]);
  const isScored = (row) => PERIOD_ENDS[cellOf(row)] && (!view.stock || SUBJECTS[view.stock].points.b0[row]);
  return [...DATA.numbers.keys()].filter((row) => (DATA.failed[row] || isScored(row)) && passes(row));
}

// Lists of rows, in the order of their numeric keys.
function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(keyOf(row))) groups.set(keyOf(row), []);
    groups.get(keyOf(row)).push(row);
  }
  return [...groups].sort((a, b) => a[0] - b[0]).map(([, group]) => group);
}

const worstRow = (rows, valueOf) => rows.reduce((worst, row) => (valueOf(row) > valueOf(worst) ? row : worst));

const decisive = (rows) => (rows.some((row) => DATA.reference[row]) ? rows.filter((row) => DATA.reference[row]) : rows);

// Each procedure's statistics over the reference models among `rows`, by the rules of `Results.ranking`.
function pooled(rows) {
  const used = decisive(rows), groups = groupBy(used, procedureOf), models = groupBy(used, modelOf);
  const everywhere = models.filter((group) => new Set(group.map(procedureOf)).size === groups.length);
  const shared = new Set(everywhere.map(([row]) => modelOf(row)));
  const mean = (name, own) =>
    sum(own.map((row) => DATA.weights[row] * scoreOf(name, row))) / sum(own.map((row) => DATA.weights[row]));
  const procedures = groups.map((own) => {
    const once = groupBy(own, modelOf).map(([first]) => first);
    const compared = once.filter((row) => !shared.size || shared.has(modelOf(row)));
    const value = (name) => {
      const { isRisk, byWorst } = SCORES.get(name), defined = (row) => !Number.isNaN(scoreOf(name, row));
      if (byWorst) return own.some(defined) ? largest(own.map((row) => scoreOf(name, row)), 0) : NaN;
      return mean(name, isRisk ? once.filter(defined) : compared);
    };
    return { row: own[0], rows: own, failed: own.some((row) => DATA.failed[row]), value };
  });
  return { procedures, models: models.length, shared: shared.size, isReference: DATA.reference[used[0]] };
}

// The points that no other beats on one axis without losing on the other. A side is 1 if more is better, or else −1.
function paretoFront(points, xSide, ySide) {
  const front = [];
  for (const point of [...points].sort((a, b) => xSide * (b.x - a.x) || ySide * (b.y - a.y))) {
    const last = front.at(-1);
    if (!last || ySide * (point.y - last.y) > 0 || (point.y === last.y && point.x === last.x)) front.push(point);
  }
  return front;
}

// A scenario's arrays from `details.py`, each as [line][year or period]. Years are calendar ones, or count from management.
function detailsOf(row) {
  const { layout, pieces, rows } = drawnSubject().details, own = floats(rows[row]), found = {};
  layout.forEach(([name, count], place) => {
    const lines = (found[name] ??= Array.from({ length: count }, () => []));
    unpack(pieces[own[place]], Uint16Array).forEach((bits, i) =>
      lines[i % count].push(fromHalfPrecision(bits) * own[layout.length + place]));
  });
  const length = found.risk[0].findLastIndex(Number.isFinite) + 1;
  return { ...found, years: Array.from({ length }, (_, i) => i + DATA.managedFrom[row] - DATA.history[row]) };
}

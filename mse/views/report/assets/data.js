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

for (const [name, score] of Object.entries(DATA.scores)) {
  score.values = unpack(score.values, name === "risk3" ? Float64Array : Float32Array);
  score.errors = unpack(score.errors, Float32Array);
}
DATA.hasPeriod = unpack(DATA.hasPeriod, Float32Array);
DATA.blim = unpack(DATA.blim, Float32Array);

// What the reader has chosen. `rows` pass the filters; `compared` are those drawn year by year.
const view = { period: DATA.period, levels: DATA.filters.map(() => -1), rows: [], compared: [] };

const cellOf = (row) => row * DATA.periods.length + view.period;
const scoreOf = (name, row) => DATA.scores[name].values[cellOf(row)];
const procedureOf = (row) => DATA.procedures.codes[row];
const modelOf = (row) => DATA.models.codes[row];
const procedureName = (row) => `No. ${procedureOf(row) + 1}: ${DATA.procedures.levels[procedureOf(row)]}`;
const modelName = (row) => DATA.models.levels[modelOf(row)];
const largest = (values, least) => values.reduce((most, value) => (value > most ? value : most), least);

function filteredRows() {
  const passes = (row) => DATA.filters.every(({ codes }, i) => view.levels[i] < 0 || codes[row] === view.levels[i]);
  return [...DATA.numbers.keys()].filter((row) => (DATA.failed[row] || DATA.hasPeriod[cellOf(row)]) && passes(row));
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

// Each procedure's worst risk and mean yield, by the rules of `Results.ranking`.
function standings(rows) {
  const procedures = groupBy(rows, procedureOf);
  const everywhere = groupBy(rows, modelOf).filter((group) => new Set(group.map(procedureOf)).size === procedures.length);
  const shared = new Set(everywhere.map(([row]) => modelOf(row)));
  const points = procedures.filter((own) => !own.some((row) => DATA.failed[row])).map((own) => {
    const row = worstRow(own, (each) => scoreOf("risk3", each));
    const models = groupBy(own, modelOf).map(([first]) => first);
    const yields = models.filter((each) => !shared.size || shared.has(modelOf(each))).map((each) => scoreOf("yield_msy", each));
    return { row, risk: scoreOf("risk3", row), yield: yields.reduce((a, b) => a + b) / yields.length, models: models.length };
  }).filter((point) => Number.isFinite(point.risk + point.yield));
  return { points, shared: shared.size, missing: procedures.length - points.length };
}

function paretoFront(points) {
  const front = [];
  for (const point of [...points].sort((a, b) => a.risk - b.risk || b.yield - a.yield)) {
    const last = front.at(-1);
    if (!last || point.yield > last.yield || (point.yield === last.yield && point.risk === last.risk)) front.push(point);
  }
  return front;
}

// A scenario's yearly results, in calendar years or counted from the start of management.
function trajectoriesOf(row) {
  const { series, years, lines, packed } = DATA.trajectories;
  const values = Array.from(unpack(packed[row], Uint16Array), fromHalfPrecision);
  const length = values.slice(-years).findLastIndex(Number.isFinite) + 1;
  const line = (place) => values.slice(place * years, place * years + length);
  const result = { years: Array.from({ length }, (_, i) => i + DATA.managedFrom[row] - DATA.history[row]), risk: line(series.length * lines) };
  series.forEach((name, i) => (result[name] = Array.from({ length: lines }, (_, j) => line(i * lines + j))));
  return result;
}

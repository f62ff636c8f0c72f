// The score table and the assumptions.

const PAGE_ROWS = 12;
const MOST_VALUES = 12;
const table = { sort: "procedure", descending: false, page: 0 };

function scoreCell(name, row) {
  const score = DATA.scores[name], value = scoreOf(name, row), error = DATA.z * score.errors[cellOf(row)];
  if (!Number.isFinite(value)) return element("td", { className: "number" }, DATA.failed[row] ? "failed" : "–");
  const over = name === "risk3" && value > DATA.riskLimit;
  const margin = Number.isNaN(error) ? "" : ` ± ${score.percent ? (100 * error).toFixed(1) : error.toFixed(2)}`;
  const text = (over ? "▲ " : "") + (score.percent ? percent(value) : value.toFixed(2));
  return element("td", { className: over ? "number over" : "number" }, text, element("small", {}, margin));
}

function tableColumns() {
  const named = (key, title, valueOf, textOf, className) =>
    ({ key, title, valueOf, cell: (row) => element("td", { className }, textOf(row)) });
  const scores = Object.entries(DATA.scores).filter(([, score]) => score.main || byId("all-scores").checked);
  return [
    named("scenario", "Scenario", (row) => row, (row) => DATA.numbers[row], "quiet"),
    named("procedure", "Procedure", procedureOf, procedureName, "name"),
    named("model", "Operating model", modelOf, modelName, "name"),
    ...scores.map(([key, { title, meaning }]) =>
      ({ key, title, meaning, valueOf: (row) => scoreOf(key, row), cell: (row) => scoreCell(key, row) })),
  ];
}

function heading({ key, title, meaning }) {
  const onclick = () => {
    Object.assign(table, { descending: table.sort === key && !table.descending, sort: key, page: 0 });
    drawTable();
    byId(`sort-${key}`).focus();
  };
  const button = element("button", { type: "button", id: `sort-${key}`, title: meaning ?? "", onclick }, title);
  const cell = element("th", { className: meaning ? "number" : "" }, button);
  if (table.sort === key) cell.setAttribute("aria-sort", table.descending ? "descending" : "ascending");
  return cell;
}

function drawTable() {
  const columns = tableColumns();
  if (!columns.some(({ key }) => key === table.sort)) Object.assign(table, { sort: "procedure", descending: false });
  const { valueOf } = columns.find(({ key }) => key === table.sort), sign = table.descending ? -1 : 1;
  const missing = (row) => Number.isNaN(valueOf(row));
  const rows = [...view.rows].sort((a, b) => missing(a) - missing(b) || sign * (valueOf(a) - valueOf(b)) || a - b);
  const start = table.page * PAGE_ROWS, shown = rows.slice(start, start + PAGE_ROWS), end = start + shown.length;
  byId("score-table").replaceChildren(
    element("thead", {}, element("tr", {}, ...columns.map(heading))),
    element("tbody", {}, ...shown.map((row) => element("tr", {}, ...columns.map(({ cell }) => cell(row))))),
  );
  byId("page").textContent = rows.length ? `${counted(start + 1)} to ${counted(end)} of ${counted(rows.length)}` : "No rows";
  byId("previous").disabled = start === 0;
  byId("next").disabled = end === rows.length;
}

function settingRow({ key, meaning, levels, codes }, versions) {
  const texts = [...new Set(versions.map((version) => levels[codes[version]]))], given = texts.filter(Boolean);
  if (!given.length) return [];
  const more = given.length > MOST_VALUES ? ` and ${counted(given.length - MOST_VALUES)} more` : "";
  const values = given.slice(0, MOST_VALUES).join("; ") + more + (given.length < texts.length ? " (where set)" : "");
  const cells = [element("td", {}, key), element("td", { className: texts.length > 1 ? "varies" : "" }, values)];
  return [element("tr", {}, ...cells, element("td", { className: "quiet" }, meaning))];
}

function drawAssumptions() {
  const before = [...byId("settings").children].map((details) => details.open);
  byId("settings").replaceChildren(...DATA.assumptions.map(({ title, versions, settings }, place) => {
    const used = [...new Set(view.rows.map((row) => versions[row]))];
    const head = element("tr", {}, ...["Setting", "Value", "Meaning"].map((text) => element("th", {}, text)));
    const body = element("table", {}, head, ...settings.flatMap((setting) => settingRow(setting, used)));
    return element("details", { open: before[place] ?? place === 0 }, element("summary", {}, title), body);
  }));
}

// The tables that follow the filters.

const PAGE_ROWS = 12;
const MOST_VALUES = 12;
const shownScores = () => [...SCORES.values()].filter((score) => score.main || byId("all-scores").checked);
const textColumn = (key, title, valueOf, textOf, className = "name") =>
  ({ key, title, valueOf, cell: (item) => element("td", { className }, textOf(item)) });

function scoreCell(score, value, failed, error = NaN) {
  const over = score.name === DATA.objectives.risk && value > DATA.objectives.limit * (1 + 1e-7);
  const text = failed && Number.isNaN(value) ? "failed" : (over ? "✗ " : "") + scoreText(score, value);
  const cell = element("td", { className: over ? "number over" : "number" }, text);
  cell.dataset.value = Number.isFinite(value) ? Number(value.toPrecision(7)) : "";
  if (Number.isFinite(value + error)) cell.append(element("small", {}, `± ${scoreText(score, error)}`));
  return cell;
}

const pooling = (score) => (view.pool.models < 2 ? "" : score.byWorst ? "worst model" : "mean of models");

function procedureColumns() {
  const scores = shownScores().map((score) => {
    const valueOf = (each) => each.value(score.name), values = view.pool.procedures.map(valueOf);
    const low = smallest(values, Infinity), high = largest(values, -Infinity);
    const cell = (each) => {
      const made = scoreCell(score, valueOf(each), each.failed);
      const merit = (score.better > 0 ? valueOf(each) - low : high - valueOf(each)) / (high - low);
      if (score.better && merit >= 0 && scoreText(score, low) !== scoreText(score, high)) {
        made.style.background = `rgba(86,170,225,${0.06 + 0.74 * merit})`;
      }
      return made;
    };
    return { key: score.name, title: score.title, meaning: score.meaning, small: pooling(score), valueOf, cell };
  });
  return [textColumn("procedure", "Procedure", ({ row }) => procedureOf(row), ({ row }) => procedureName(row)), ...scores];
}

const scenarioColumns = () => [
  textColumn("procedure", "Procedure", procedureOf, procedureName),
  ...(severalModels ? [textColumn("model", "Operating model", modelOf, modelName)] : []),
  textColumn("scenario", "Scenario", (row) => row, (row) => (DATA.tuned[row] ? "fresh draws" : DATA.numbers[row]), "quiet"),
  ...shownScores().map((score) => ({
    key: score.name, title: score.title, meaning: score.meaning, valueOf: (row) => scoreOf(score.name, row),
    cell: (row) => scoreCell(score, scoreOf(score.name, row), DATA.failed[row], DATA.z * score.errors[cellOf(row)]),
  })),
];

// A table with sorting, pages and a download of all its rows. Returns what draws it, at a given page.
function liveTable(id, columnsOf, itemsOf) {
  const table = byId(id), status = element("span", { role: "status" });
  let sort = "procedure", descending = false, page = 0, columns = [], items = [];
  const rowOf = (item) => element("tr", {}, ...columns.map(({ cell }) => cell(item)));
  const previous = button("Previous", () => show(page - 1)), next = button("Next", () => show(page + 1));

  function heading({ key, title, meaning, small }) {
    const onclick = () => {
      [descending, sort] = [sort === key && !descending, key];
      show();
      byId(`${id}-${key}`).focus();
    };
    const cell = element("th", { scope: "col", className: meaning ? "number" : "" },
      button(title, onclick, { id: `${id}-${key}`, title: meaning ?? "" }), ...(small ? [" ", element("small", {}, small)] : []));
    if (sort === key) cell.ariaSort = descending ? "descending" : "ascending";
    return cell;
  }

  function show(at = 0) {
    [page, columns] = [at, columnsOf()];
    if (!columns.some(({ key }) => key === sort)) [sort, descending] = ["procedure", false];
    const { valueOf } = columns.find(({ key }) => key === sort), missing = (item) => Number.isNaN(valueOf(item));
    items = [...itemsOf()].sort((a, b) => missing(a) - missing(b) || (descending ? -1 : 1) * (valueOf(a) - valueOf(b)));
    const start = page * PAGE_ROWS, end = Math.min(start + PAGE_ROWS, items.length), focused = document.activeElement;
    table.replaceChildren(element("thead", {}, element("tr", {}, ...columns.map(heading))),
      element("tbody", {}, ...items.slice(start, end).map(rowOf)));
    status.textContent = items.length ? `Rows ${counted(start + 1)} to ${counted(end)} of ${counted(items.length)}` : "No rows";
    [previous.disabled, next.disabled] = [start === 0, end === items.length];
    previous.hidden = next.hidden = items.length <= PAGE_ROWS;
    if (focused.disabled) (focused === next ? previous : next).focus();
  }

  const name = () => `${table.dataset.name}, ${DATA.periods[view.period].name}`;
  table.parentNode.after(tools(status, previous, next,
    download(table.dataset.name, "CSV", () => saveTable(name(), table.rows[0], items.map(rowOf)))));
  return show;
}

function poolingNote() {
  const { procedures, models, shared, isReference } = view.pool;
  if (!procedures.length) return "";
  const basis = models === 1 ? modelCaption(procedures[0].row)
    : `${isReference ? "Reference" : "Robustness"} models: ${counted(models)}. Means are weighted` +
      (shared === models ? "." : shared ? `. All but risks are over the ${counted(shared)} models that these procedures share.`
        : ". No model was tried with every procedure, so they are not like for like.") +
      " A percentile is the mean of the models' own, not that of their pooled replicates.";
  const failed = procedures.filter((each) => each.failed).length;
  return `${basis}${failed ? ` Procedures with a failed scenario, which are not plotted: ${counted(failed)}.` : ""}`;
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
    return element("details", { open: before[place] ?? place === 0 }, element("summary", {}, title), body, tableTools(body, title));
  }));
}

// Saving tables and charts.

const tools = (...children) => element("p", { className: "tools" }, ...children);
const download = (name, kind, onclick) => button(`Download ${kind}`, onclick, { ariaLabel: `Download ${kind}: ${name}` });

function save(name, ending, href) {
  const stem = name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80).replace(/^-|-$/g, "") || "report";
  element("a", { href, download: `${stem}.${ending}` }).click();
}

// As `spreadsheet.as_text`: an apostrophe goes before text that a spreadsheet would run as a formula.
function csvField(text) {
  const isFormula = /^ *[=+\-@\t\r\n]/.test(text) && !/^ *[+-](\d+\.?\d*|\.\d+)(e[+-]?\d+)? *$/i.test(text);
  return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

// Numbers go in full, with shares from 0 to 1. What is printed small beneath them gets a column of its own.
function saveTable(name, head, rows) {
  const small = (row, place) => row.cells[place].querySelector("small")?.textContent ?? "";
  const hasSmall = [...head.cells].map((_, place) => rows.some((row) => small(row, place)));
  const line = (row, main, beside) =>
    [...row.cells].flatMap((cell, place) => [main(cell), ...(hasSmall[place] ? [beside(cell, place)] : [])]).map(csvField).join(",");
  const lines = [
    line(head, (cell) => cell.textContent, (cell) => `${cell.textContent}: Monte Carlo error, 95%`),
    ...rows.map((row) => line(row, (cell) => cell.dataset.value ?? cell.textContent, (_, place) => small(row, place))),
  ];
  save(name, "csv", URL.createObjectURL(new Blob(["\ufeff", lines.join("\n"), "\n"], { type: "text/csv" })));
}

function tableTools(table, name) {
  const [head, ...rows] = table.rows, all = `Show all ${counted(rows.length)} rows`;
  const toggle = button(all, () => (toggle.textContent = table.classList.toggle("whole") ? "Show fewer rows" : all));
  return tools(...(table.querySelector(".more") ? [toggle] : []), download(name, "CSV", () => saveTable(name, head, rows)));
}

for (const table of document.querySelectorAll("table:not([id])")) table.parentNode.after(tableTools(table, table.dataset.name));
for (const image of document.images) image.parentNode.after(tools(download(image.alt, "PNG", () => save(image.alt, "png", image.src))));
for (const chart of document.querySelectorAll(".chart")) {
  chart.after(tools(...Object.entries({ png: 2, svg: 1 }).map(([format, scale]) => download(chart.dataset.name, format.toUpperCase(), async () => {
    const { width, height } = chart.layout;
    save(chart.dataset.name, format, await Plotly.toImage(chart, { format, scale, width, height }));
  }))));
}

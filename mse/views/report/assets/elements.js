// Building parts of the page. Names only ever enter it as text.

const byId = (id) => document.getElementById(id);
const counted = (number) => number.toLocaleString("en");
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const amount = (value) => (Math.abs(value) >= 100 ? counted(Math.round(value)) : value ? value.toPrecision(3) : "0");
const scoreText = (score, value) => (Number.isFinite(value) ? (score.percent ? percent : amount)(value) : "–");

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const button = (text, onclick, more) => element("button", { type: "button", onclick, ...more }, text);

// A labelled list of [number, text] choices.
function chooser(label, choices, chosen, onChoice, hint = "") {
  const select = element("select", { name: label, onchange: () => onChoice(Number(select.value)) });
  for (const [value, text] of choices) select.append(new Option(text, value, false, value === chosen));
  return element("label", { title: hint }, label, select);
}

// Plotly reads its labels as a kind of HTML, so a name is wrapped into lines and then escaped.
function chartText(text, width = 60, most = 4) {
  const lines = text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S{1,${width}}`, "gu")) ?? [];
  const kept = lines.length > most ? [...lines.slice(0, most - 1), `${lines[most - 1]} …`] : lines;
  return kept.map((line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")).join("<br>");
}

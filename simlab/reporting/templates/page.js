// Sorting, filtering and fitting tables to paper. The page is whole without it.
const PAPER_WIDTH = 700; // in CSS pixels: A4 or Letter, less the margins
const ROW_NUMBER_WIDTH = 45;
const LEAST_SCALE = 0.75;

function sortKey(cell, isNumber) {
  const text = cell.textContent;
  const key = isNumber ? Number(text.replace("inf", "Infinity")) : text;
  return text === "" || Number.isNaN(key) ? null : key;
}

function sortBy(table, heading, rows) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const isNumber = heading.classList.contains("number");
  const keyed = rows.map((row) => [sortKey(row.cells[heading.cellIndex], isNumber), row]);
  keyed.sort(([a], [b]) => (a === null) - (b === null) || sign * ((a > b) - (a < b))); // blanks go last
  const body = table.tBodies[0];
  body.replaceChildren(); // at once: taking rows out one by one is slow
  for (const [, row] of keyed) body.append(row);
}

function addFilter(box, rows) {
  const line = Object.assign(document.createElement("p"), { className: "filter" });
  const input = Object.assign(document.createElement("input"), { type: "search" });
  input.placeholder = input.ariaLabel = "Filter the rows";
  const count = document.createElement("output");
  const texts = rows.map((row) => Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase());
  input.oninput = () => {
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, at) => (row.hidden = !words.every((word) => texts[at].includes(word))));
    count.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  };
  input.oninput();
  line.append(input, count);
  box.before(line);
}

for (const box of document.querySelectorAll(".table")) {
  const table = box.firstElementChild;
  const rows = Array.from(table.tBodies[0].rows);
  for (const heading of rows.length > 1 ? table.tHead.rows[0].cells : []) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.onclick = () => sortBy(table, heading, rows);
  }
  if (box.classList.contains("long")) addFilter(box, rows);
}

// Runs of columns that each fit the paper.
function columnRuns(widths) {
  const runs = [[]];
  let used = 0;
  widths.forEach((width, column) => {
    if (used && used + width > PAPER_WIDTH - ROW_NUMBER_WIDTH) {
      runs.push([]);
      used = 0;
    }
    runs.at(-1).push(column);
    used += width;
  });
  return runs;
}

function partOf(table, columns) {
  const part = Object.assign(document.createElement("table"), { className: "part" });
  const [head, body] = [part.createTHead(), part.createTBody()];
  Array.from(table.rows).forEach((row, number) => {
    const label = Object.assign(document.createElement(number ? "td" : "th"), { textContent: number || "row" });
    const copy = (number ? body : head).appendChild(row.cloneNode());
    copy.append(label, ...columns.map((column) => row.cells[column].cloneNode(true)));
  });
  return part;
}

// A table that is too wide is shrunk a little, or else printed in parts with its rows numbered.
addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll(".part")) part.remove();
  for (const table of document.querySelectorAll("table")) {
    table.className = "measured";
    const widths = Array.from(table.rows[0].cells, (cell) => cell.offsetWidth);
    const scale = Math.min(1, PAPER_WIDTH / table.offsetWidth);
    table.className = scale < LEAST_SCALE ? "parted" : "";
    table.style.setProperty("--print-scale", scale);
    if (scale < LEAST_SCALE) table.after(...columnRuns(widths).map((columns) => partOf(table, columns)));
  }
});

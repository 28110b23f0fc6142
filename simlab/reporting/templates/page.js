// Sorting, filtering and fitting tables to paper. The page is whole without it.
const PAPER_WIDTH = 700; // in CSS pixels: A4 or Letter, less the margins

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

addEventListener("beforeprint", () => {
  for (const table of document.querySelectorAll("table")) {
    table.style.cssText = "width: min-content; font-size: 8.3pt";
    const scale = Math.min(1, PAPER_WIDTH / table.offsetWidth);
    table.style.cssText = `--print-scale: ${scale}`;
  }
});

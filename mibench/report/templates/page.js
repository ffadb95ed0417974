// Sort by a column: numbers by value, text in natural order, and empty cells always last.
const natural = new Intl.Collator("en", { numeric: true });
for (const header of document.querySelectorAll("table.sortable thead th")) {
  const button = document.createElement("button");
  button.append(...header.childNodes);
  header.append(button);
  button.addEventListener("click", () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const isText = header.matches(".text, .name");
    const key = (row) => {
      const cell = row.cells[header.cellIndex];
      return isText ? cell.textContent : parseFloat(cell.dataset.value ?? cell.textContent);
    };
    const order = (a, b) => isText ? sign * natural.compare(a, b)
      : isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : sign * (a - b);
    const body = header.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((a, b) => order(key(a), key(b))));
  });
}
// A link to something that is folded away unfolds it.
addEventListener("click", (event) => {
  const target = document.getElementById(event.target.closest("a")?.hash.slice(1));
  for (let part = target; part; part = part.parentElement) {
    if (part.matches("details")) Object.assign(part, { open: true, hidden: false });
  }
});
// The overview's filters, and its choice of metric and of reference pipeline.
const controls = document.querySelector("form.controls");
// toFixed rounds an exact tie, such as 0.8125, up. The rest of the page rounds it to even.
const fixed = (value) => (Math.abs(value * 16) % 4 === 1 ? value * (1 - 1e-9) : value).toFixed(3);
function showScore(cell, row, facts, metric, reference) {
  const [figure, marks] = cell.children;
  cell.first ??= { figure: figure.textContent, marks: marks.textContent, leads: cell.matches(".best") };
  const isRanked = metric === facts.metric;
  const meanOf = (own) => Number(JSON.parse(own.dataset.means)[metric]);
  let value = meanOf(cell), text = cell.dataset.board ? fixed(value) : `(${fixed(value)})`;
  let signs = isRanked ? cell.first.marks : "";
  if (isRanked) text = cell.first.figure;
  if (reference && reference !== row) {
    const other = reference.cells[cell.cellIndex];
    value = cell.dataset.board && cell.dataset.board === other.dataset.board ? value - meanOf(other) : NaN;
    text = (value < 0 ? "−" : "+") + fixed(Math.abs(value));
    const differs = facts.differing.some(([a, b]) => a == row.dataset.row && b == reference.dataset.row);
    signs = isRanked && differs ? (value > 0 ? "▲" : "▼") : "";
  } else if (reference) signs = "";
  figure.textContent = isNaN(value) ? "–" : text;
  marks.textContent = signs;
  cell.dataset.value = value;
  cell.classList.toggle("best", cell.first.leads && isRanked && !reference);
}
function showOverview() {
  const chosen = Object.fromEntries(new FormData(controls));
  let anyOther = false;
  for (const table of document.querySelectorAll("table.overview")) {
    const rows = [...table.tBodies[0].rows], headers = [...table.tHead.rows[0].cells].slice(1);
    const reference = rows.find((row) => row.dataset.row === chosen.reference);
    for (const row of rows) {
      const name = row.querySelector("strong").textContent.toLowerCase();
      row.hidden = row !== reference && !name.includes(chosen.find.trim().toLowerCase());
      row.classList.toggle("tied", row === reference);
    }
    for (const header of headers) {
      const facts = JSON.parse(header.dataset.facts), metric = chosen.metric || facts.metric;
      const isOut = ["dataset", "contrast", "scheme"].some((key) => chosen[key] && chosen[key] !== facts[key]);
      anyOther ||= metric !== facts.metric;
      for (const row of table.rows) row.cells[header.cellIndex].hidden = isOut;
      for (const board of facts.boards) document.getElementById(board).hidden = isOut;
      header.querySelector("small").textContent = metric;
      for (const row of rows) {
        const cell = row.cells[header.cellIndex];
        if (cell.dataset.means) showScore(cell, row, facts, metric, reference);
      }
    }
    table.parentNode.hidden = headers.every((header) => header.hidden);
  }
  const shown = { ranked: !anyOther && !chosen.reference, other: anyOther, reference: chosen.reference };
  for (const note of document.querySelectorAll("[data-when]")) note.hidden = !shown[note.dataset.when];
}
if (controls) {
  controls.hidden = false;
  controls.addEventListener("input", showOverview);
  controls.addEventListener("submit", (event) => event.preventDefault());
  addEventListener("pageshow", showOverview); // a browser may bring back earlier choices
}

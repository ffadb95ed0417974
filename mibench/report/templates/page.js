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
  if (target?.matches("details")) target.open = true;
});

"use strict";
// A grid of rows that grows, and takes cells pasted from Excel. The server reads and judges them.
(() => {
  const table = document.querySelector("[data-rows]"), body = table.tBodies[0];
  const headings = [...table.querySelectorAll("[data-column]")];
  const plain = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
  const columnHeaded = (text) => headings.findIndex(({ dataset }) => [dataset.column, dataset.label].map(plain).includes(plain(text)));

  function inputsOf(place) {
    while (body.rows.length <= place) {
      const row = body.rows[0].cloneNode(true);
      row.querySelector("span").textContent = body.rows.length + 1;
      for (const fault of row.querySelectorAll(".fault")) fault.remove();
      for (const input of row.querySelectorAll("input")) {
        input.name = input.name.replace(/^\d+/, body.rows.length);
        input.value = "";
        input.removeAttribute("aria-invalid");
        input.removeAttribute("aria-describedby");
      }
      body.append(row);
    }
    return [...body.rows[place].querySelectorAll("td input")];
  }

  body.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    const lines = text.split(/\r?\n/).map((line) => line.split("\t"));
    const top = event.target.closest("tr").sectionRowIndex, start = inputsOf(top).indexOf(event.target);
    // Headings say which column is which. Any that is unknown could hide a swapped pair, so nothing is guessed.
    const headed = !lines[0].some((cell) => /\d/.test(cell)) && lines[0].some((cell) => columnHeaded(cell) >= 0);
    const columns = headed ? lines.shift().map(columnHeaded) : lines[0].map((_, place) => start + place);
    const fits = new Set(columns).size === columns.length && lines.every((line) => line.every((cell, place) => !cell.trim() || headings[columns[place]]));
    document.querySelector("[data-not-pasted]").hidden = fits;
    if (!fits) return;
    lines.forEach((line, down) => {
      const inputs = inputsOf(top + down);
      line.forEach((cell, place) => inputs[columns[place]] && (inputs[columns[place]].value = cell.trim()));
    });
  });
  body.addEventListener("keydown", (event) => {
    const step = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key], place = event.target.closest("tr").sectionRowIndex;
    if (!step) return;
    event.preventDefault();
    inputsOf(Math.max(0, place + step))[inputsOf(place).indexOf(event.target)].focus();
  });
  document.querySelector("[data-add-row]").addEventListener("click", () => inputsOf(body.rows.length)[0].focus());
})();

"use strict";
// The grid of all tests behaves like a spreadsheet. It is an ordinary form without this.
(() => {
  const byId = (id) => document.getElementById(id);
  const grid = byId("grid"), form = byId("definitions"), hint = byId("hint"), usualHint = hint.textContent;
  const heads = [...grid.tHead.querySelectorAll("[data-column]")];
  const allRows = [...grid.tBodies[0].rows];
  const folded = (text) => text.normalize("NFKC").toLowerCase().replace(/\s+/g, " ").trim();
  const namesOf = (row) => JSON.parse(row.dataset.names).filter(Boolean).map(folded);
  const rows = () => allRows.filter((row) => !row.hidden);
  const columns = () => heads.filter((head) => head.offsetParent).map((head) => head.cellIndex);
  const field = (row, column) => row?.cells[column]?.querySelector("input");
  const placeOf = (input) => [rows().indexOf(input.closest("tr")), columns().indexOf(input.parentElement.cellIndex)];
  const isCell = (element) => element.matches("td > input");
  const undone = [];
  let current, anchor, extending = false, leaving = false;

  function tell(text, fault = false) {
    hint.textContent = text;
    hint.classList.toggle("fault", fault);
  }

  function count() {
    const typed = grid.querySelectorAll("[data-typed]").length;
    if (byId("changed")) byId("changed").value = typed ? byId("changed").dataset.wording.replace("%n", typed) : "";
    if (byId("undo")) byId("undo").disabled = !undone.length;
    return typed;
  }

  const refused = new Set(grid.querySelectorAll("[data-typed]"));
  const mark = (input) => input.toggleAttribute("data-typed", refused.has(input) || input.value !== input.defaultValue);

  function write(entries) {
    const changes = entries.filter(([input, text]) => !input.readOnly && input.value !== text);
    if (changes.length) undone.push(changes.map(([input, text]) => [input, input.value, text]));
    for (const [input, text] of changes) (input.value = text), mark(input);
    count();
  }

  function undo() {
    for (const [input, before, after] of (undone.pop() || []).reverse()) {
      if (input.value === after) (input.value = before), mark(input);
    }
    count();
  }

  // The fields of the selection, row by row.
  function selection() {
    const ends = [placeOf(anchor), placeOf(current)];
    const span = (all, axis) => all.slice(Math.min(ends[0][axis], ends[1][axis]), Math.max(ends[0][axis], ends[1][axis]) + 1);
    const shown = span(columns(), 1);
    return span(rows(), 0).map((row) => shown.map((column) => field(row, column)));
  }

  function reveal(inputs) {
    if (inputs.some((input) => !input.offsetParent)) form.querySelector("[name=view][value=all]").click();
  }

  function paint() {
    for (const cell of grid.querySelectorAll(".selected")) cell.classList.remove("selected");
    if (anchor !== current) for (const input of selection().flat()) input.parentElement.classList.add("selected");
  }

  function moveTo(input, extend) {
    extending = extend;
    input.focus();
    input.select();
    input.parentElement.scrollIntoView({ block: "nearest", inline: "nearest" });
    extending = false;
  }

  function fillDown() {
    if (!current) return tell(usualHint, true);
    const [first, ...rest] = selection();
    const below = rows().slice(placeOf(current)[0] + 1).filter((row) => namesOf(row).length);
    const targets = (source, i) => rest.length
      ? rest.map((line) => line[i])
      : below.map((row) => field(row, source.parentElement.cellIndex)).filter((input) => !input.value);
    write(first.flatMap((source, i) => targets(source, i).map((input) => [input, source.value])));
  }

  // Excel quotes a cell that holds a line break or a tab.
  function tableOf(text) {
    const table = [[]];
    for (const [, quoted, plain, end] of text.replace(/\r\n?/g, "\n").replace(/\n?$/, "\n").matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))([\t\n])/gy)) {
      table.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim());
      if (end === "\n") table.push([]);
    }
    return table.slice(0, -1);
  }

  function paste(table) {
    if (table.length === 1 && table[0].length === 1) return write(selection().flat().map((input) => [input, table[0][0]]));
    const [top, left] = placeOf(selection()[0][0]), leftOut = new Set();
    const headOf = (text) => heads.find((head) => [head.dataset.column, head.textContent].map(folded).includes(folded(text)));
    const rowsNamed = (text) => allRows.filter((row) => namesOf(row).includes(folded(text)));
    const headings = table.length > 1 && table[0].some(headOf) ? table.shift() : null;
    // A column of components or of other names may hold the tests' names too.
    const first = heads.find((head) => head.cellIndex === columns()[left]).dataset.column;
    const ofNames = headings ? headOf(headings[0]) : ["component", "aliases"].includes(first);
    const byName = table[0].length > 1 && !ofNames && table.some((line) => rowsNamed(line[0]).length);
    const places = headings ? headings.slice(+byName).map((text) => headOf(text)?.cellIndex) : columns().slice(left);
    const shownRows = rows(), entries = [];
    let placed = 0;
    table.forEach((line, i) => {
      const found = byName ? rowsNamed(line[0]) : [shownRows[top + i]];
      if (found.length !== 1 || !found[0] || !namesOf(found[0]).length) return line.some(Boolean) && leftOut.add(line[0]);
      placed++;
      line.slice(+byName).forEach((text, j) => {
        if (places[j]) entries.push([field(found[0], places[j]), text]);
        else if (text) leftOut.add(headings?.[j + byName] ?? text);
      });
    });
    write(entries);
    reveal(entries.map(([input]) => input));
    const said = byName ? [hint.dataset.byName.replace("%n", placed)] : [];
    if (leftOut.size) said.push(hint.dataset.leftOut.replace("%names", () => [...leftOut].join("; ")));
    if (said.length) tell(said.join(" "), leftOut.size > 0);
  }

  grid.addEventListener("focusin", ({ target }) => {
    if (!isCell(target)) return;
    current = target;
    if (!extending || !anchor) anchor = target;
    paint();
    const head = grid.tHead.rows[0].cells[target.parentElement.cellIndex];
    tell(`${head.textContent} · ${head.dataset.help}`);
  });
  grid.addEventListener("mousedown", (event) => {
    const input = event.target.closest("td")?.querySelector("input");
    if (!input || (input === current && input === document.activeElement)) return;
    event.preventDefault();
    moveTo(input, event.shiftKey);
  });
  grid.addEventListener("mouseover", (event) => {
    const input = event.buttons === 1 && event.target.closest("td")?.querySelector("input");
    if (input && current && input !== current) moveTo(input, true);
  });
  grid.addEventListener("input", ({ target }) => (mark(target), count()));
  grid.addEventListener("keydown", (event) => {
    const input = event.target, control = event.ctrlKey || event.metaKey;
    if (!isCell(input) || event.altKey || event.isComposing) return;
    const whole = input.selectionStart === 0 && input.selectionEnd === input.value.length;
    const step = {
      ArrowUp: [-1, 0], ArrowDown: [1, 0], Enter: [event.shiftKey ? -1 : 1, 0],
      ArrowLeft: (whole || input.selectionEnd === 0) && [0, -1],
      ArrowRight: (whole || input.selectionStart === input.value.length) && [0, 1],
    }[event.key];
    if (step) {
      const lists = [rows(), columns()], reach = control ? allRows.length + heads.length : 1;
      const [row, column] = placeOf(input).map((at, axis) => lists[axis][Math.max(0, Math.min(lists[axis].length - 1, at + step[axis] * reach))]);
      moveTo(field(row, column), event.shiftKey && event.key !== "Enter");
    } else if (control && event.key === "d") fillDown();
    else if (control && event.key === "z" && undone.length) undo();
    else if (control && event.key === "s") form.requestSubmit();
    else if (event.key === "Delete" && anchor !== current) write(selection().flat().map((cell) => [cell, ""]));
    else if (event.key === "Escape") write([[input, input.defaultValue]]);
    else if (event.key === "F2") input.setSelectionRange(input.value.length, input.value.length);
    else return;
    event.preventDefault();
  });
  grid.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!isCell(event.target) || (anchor === current && !/[\t\n\r]/.test(text))) return;
    event.preventDefault();
    paste(tableOf(text));
  });
  grid.addEventListener("copy", (event) => {
    if (anchor === current) return;
    event.preventDefault();
    event.clipboardData.setData("text/plain", selection().map((line) => line.map((input) => input.value).join("\t")).join("\n"));
  });

  const forget = () => ((anchor = current = undefined), paint());
  byId("views").addEventListener("change", ({ target }) => ((grid.dataset.view = target.value), forget()));
  byId("find").addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  byId("find").addEventListener("input", ({ target }) => {
    for (const row of allRows) row.hidden = !namesOf(row).join(" ").includes(folded(target.value));
    forget();
  });
  byId("fill")?.addEventListener("click", fillDown);
  byId("undo")?.addEventListener("click", undo);
  form.addEventListener("submit", () => (leaving = true));
  addEventListener("beforeunload", (event) => !leaving && count() && event.preventDefault());
  count();
  reveal([...grid.querySelectorAll("[aria-invalid]")]);
  const faulty = document.querySelector("[data-problem]") && grid.querySelector(".faulty");
  if (faulty) document.activeElement.blur(), moveTo(faulty.querySelector("[aria-invalid]") || faulty.querySelector("td > input"), false);
})();

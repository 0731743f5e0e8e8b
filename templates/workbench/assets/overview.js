"use strict";
// Search, filter and sort. The page is complete without this.
const byId = (id) => document.getElementById(id);
const table = byId("tests");
const form = byId("filters");
const tests = [...table.tBodies];
const tiles = [...byId("tiles").children];
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const words = new Map(tests.map((test) => [test, folded(test.dataset.words)]));
const alphabet = new Intl.Collator(document.documentElement.lang, { numeric: true });

function filter() {
  const sought = folded(byId("search").value).split(/\s+/);
  const chosen = ["status", "verdict", "section"].filter((key) => byId(key).value);
  for (const test of tests) {
    test.hidden = !(
      sought.every((word) => words.get(test).includes(word)) &&
      chosen.every((key) => test.dataset[key] === byId(key).value)
    );
  }
  const shown = tests.filter((test) => !test.hidden).length;
  byId("shown").textContent = byId("shown").dataset.wording.replace("%shown", shown).replace("%all", tests.length);
  byId("nothing").hidden = shown > 0;
  for (const tile of tiles) tile.setAttribute("aria-pressed", tile.value === byId("status").value);
}

function sortBy(header) {
  const before = header.getAttribute("aria-sort");
  const order = { ascending: "descending", descending: "ascending" }[before] || header.dataset.first || "ascending";
  const sign = order === "ascending" ? 1 : -1;
  const key = header.dataset.sort;
  const compare = (a, b) => {
    if (key === "name") return sign * alphabet.compare(a, b);
    // A test with no figure goes last in either direction.
    return a === "" || b === "" ? (a === "") - (b === "") : sign * (a - b);
  };
  table.append(...[...tests].sort((a, b) => compare(a.dataset[key], b.dataset[key])));
  for (const other of header.parentElement.children) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", order);
}

for (const header of table.querySelectorAll("th[data-sort]")) {
  const button = document.createElement("button");
  button.type = "button";
  button.append(...header.childNodes);
  button.addEventListener("click", () => sortBy(header));
  header.append(button);
}
for (const tile of tiles) {
  tile.disabled = false;
  tile.addEventListener("click", () => {
    byId("status").value = byId("status").value === tile.value ? "" : tile.value;
    filter();
  });
}
form.addEventListener("input", filter);
form.addEventListener("change", filter);
form.addEventListener("submit", (event) => event.preventDefault());
// The fields are emptied only after this event.
form.addEventListener("reset", () => setTimeout(filter));
// Coming back from a record, the browser restores the fields after the script has run.
window.addEventListener("pageshow", () => setTimeout(filter));
form.hidden = false;
filter();

/** The entry point of the page's script, which runs in the reader's browser. */

import { byId, document, make } from "./dom";
import { toCsv } from "./export-csv";
import { drawOverview } from "./overview";
import { count, data } from "./page-data";
import { NO_FILTERS, type Selection, select } from "./page-filters";
import { showSelection } from "./pages";

const names = Object.keys(NO_FILTERS);
const total = select(NO_FILTERS).size;
let selection: Selection;

function applyFilters(): void {
  selection = select({
    ...NO_FILTERS,
    ...Object.fromEntries(names.map((name) => [name, byId(name).value])),
  });
  const share = selection.size === total ? "" : `${selection.size.toLocaleString("en-US")} of `;
  byId("shown").textContent = share + count(total, "decision");
  showSelection(selection);
}

function clearFilters(): void {
  for (const name of names) byId(name).value = "";
  applyFilters();
}

function download(): void {
  const href = URL.createObjectURL(new Blob([toCsv(selection)], { type: "text/csv" }));
  make("a", { href, download: "access-report.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

document.title = data.title;
drawOverview();
for (const name of names) byId(name).addEventListener("input", applyFilters);
byId("clear").addEventListener("click", clearFilters);
byId("export").addEventListener("click", download);
applyFilters();

import type { createDetails } from "./details";
import type { Document } from "./dom";
import type { toCsv } from "./export-csv";
import type { drawGrid } from "./grid";
import type { drawOverview } from "./overview";
import type { createPages } from "./pages";
import type { Filters, Selection, select } from "./select";
import type { createTools } from "./tools";

/** The page's other functions, which its script passes in. */
export interface Parts {
  readonly createDetails: typeof createDetails;
  readonly createPages: typeof createPages;
  readonly createTools: typeof createTools;
  readonly drawGrid: typeof drawGrid;
  readonly drawOverview: typeof drawOverview;
  readonly select: typeof select;
  readonly toCsv: typeof toCsv;
}

export function start(document: Document, parts: Parts): void {
  const tools = parts.createTools(document);
  const { data, byId, make, count } = tools;
  const none: Filters = { principal: "", action: "", resource: "", result: "", policy: "" };
  const names = Object.keys(none);
  const total = parts.select(tools, none).size;

  const details = parts.createDetails(tools, document);
  const show = parts.createPages(tools, (sheet) => {
    details.close();
    parts.drawGrid(tools, sheet, details.open);
  });
  let selection: Selection;

  function applyFilters(): void {
    selection = parts.select(tools, {
      ...none,
      ...Object.fromEntries(names.map((name) => [name, byId(name).value])),
    });
    const share = selection.size === total ? "" : `${selection.size.toLocaleString("en-US")} of `;
    byId("shown").textContent = share + count(total, "decision");
    show(selection);
  }

  function clearFilters(): void {
    for (const name of names) byId(name).value = "";
    applyFilters();
  }

  function download(): void {
    const href = URL.createObjectURL(new Blob([parts.toCsv(tools, selection)], { type: "text/csv" }));
    make("a", { href, download: "access-report.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  document.title = data.title;
  parts.drawOverview(tools, (result) => parts.select(tools, { ...none, result }).size);
  for (const name of names) byId(name).addEventListener("input", applyFilters);
  byId("clear").addEventListener("click", clearFilters);
  byId("export").addEventListener("click", download);
  applyFilters();
}

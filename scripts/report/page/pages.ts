/** Cuts a selection into pages, so that the document stays small however large the report is. */

import type { Column } from "../report-data";
import { closeDetails } from "./details";
import { byId, type Element, make, window } from "./dom";
import { byResource, drawGrid, drawTable, type Page } from "./grid";
import type { Selection } from "./page-filters";

const ROWS_PER_PAGE = 30;
const COLUMNS_PER_PAGE = 30;
/** This many columns fit across upright A4 or Letter paper. */
const COLUMNS_ON_PAPER = 8;

let pages: { rows: number[][]; columns: Column[][]; admits: Selection["admits"] };
let current = { rows: 0, columns: 0 };

function chunks<Item>(items: readonly Item[], size: number): Item[][] {
  const length = Math.ceil(items.length / size);
  return Array.from({ length }, (_, index) => items.slice(index * size, (index + 1) * size));
}

/** A resource's columns stay on one page, unless there are more of them than a page holds. */
function columnPages(columns: readonly Column[], size: number): Column[][] {
  const packed: Column[][] = [];
  for (const group of byResource(columns).flatMap((each) => chunks(each, size))) {
    const last = packed.at(-1);
    if (last && last.length + group.length <= size) last.push(...group);
    else packed.push(group);
  }
  return packed;
}

const currentPage = (): Page => ({
  rows: pages.rows[current.rows] ?? [],
  columns: pages.columns[current.columns] ?? [],
  admits: pages.admits,
});

function drawPage(): void {
  for (const axis of ["rows", "columns"] as const) {
    const [page, total] = [current[axis], pages[axis].length];
    byId(`${axis}-pager`).hidden = total <= 1;
    byId(`${axis}-page`).textContent = `${page + 1} of ${total.toLocaleString("en-US")}`;
    // A disabled button would drop the keyboard's focus.
    byId(`${axis}-back`).setAttribute("aria-disabled", String(page === 0));
    byId(`${axis}-next`).setAttribute("aria-disabled", String(page === total - 1));
  }
  closeDetails();
  drawGrid(currentPage());
}

export function showSelection({ rows, columns, admits }: Selection): void {
  pages = { rows: chunks(rows, ROWS_PER_PAGE), columns: columnPages(columns, COLUMNS_PER_PAGE), admits };
  current = { rows: 0, columns: 0 };
  drawPage();
}

for (const axis of ["rows", "columns"] as const) {
  for (const [button, step] of Object.entries({ back: -1, next: 1 })) {
    byId(`${axis}-${button}`).addEventListener("click", () => {
      if (!pages[axis][current[axis] + step]) return;
      current[axis] += step;
      drawPage();
    });
  }
}

/** Paper cannot scroll, and a browser drops what is too wide for it. So a printout gets several narrow tables. */
function drawForPaper(isPrinting: boolean): void {
  const page = currentPage();
  const table = (columns: Column[]): Element =>
    make("table", {}, ...drawTable({ ...page, columns }).sections);
  byId("paper").replaceChildren(
    ...(isPrinting ? columnPages(page.columns, COLUMNS_ON_PAPER).map(table) : []),
  );
}

window.addEventListener("beforeprint", () => drawForPaper(true));
window.addEventListener("afterprint", () => drawForPaper(false));
// A tool that previews the print styles sends neither of the events above.
window.matchMedia("print").addEventListener("change", ({ matches }) => drawForPaper(matches));

/** Draws one page of the matrix. */

import type { Column, ReportEntity } from "../report-data";
import { openDetails } from "./details";
import { byId, type Child, document, type Element, make, mark, type PageEvent } from "./dom";
import { at, type Cell, cellAt, data } from "./page-data";
import { filterToOne, type Selection } from "./page-filters";

export type Page = Omit<Selection, "size">;

/** Headings taller than this many pixels scroll away with the rows, which they would otherwise hide. */
const TALLEST_STICKY_HEADING = 200;
/** A name with more characters than this is set in smaller type. No name is cut short, since two may differ anywhere. */
const LONG_NAME = 40;

export function byResource(columns: readonly Column[]): Column[][] {
  const groups: Column[][] = [];
  for (const column of columns) {
    const last = groups.at(-1);
    if (last?.[0]?.resource === column.resource) last.push(column);
    else groups.push([column]);
  }
  return groups;
}

function heading(
  filter: "principal" | "resource",
  entity: ReportEntity,
  attributes: Record<string, string>,
): Element {
  const { label, text, kind, groups } = entity;
  const about =
    groups.length > 0 ? `${kind} in ${groups.slice(0, 5).join(", ")}${groups[5] ? ", …" : ""}` : kind;
  // Quotes make a space at either end of an id visible.
  const name = make(
    "b",
    label.length > LONG_NAME ? { class: "long" } : {},
    label === label.trim() ? label : `"${label}"`,
  );
  const element = make(
    "th",
    { ...attributes, title: text, "data-name": "" },
    name,
    " ",
    make("small", {}, about),
  );
  element.addEventListener("click", () => filterToOne(filter, entity));
  return element;
}

function marks({ outcome: { status, change, errors } }: Cell): Child[] {
  const extras = [...(change ? [change] : []), ...(errors.length > 0 ? (["error"] as const) : [])];
  return [mark(status), ...extras.flatMap((kind) => [" ", mark(kind)])];
}

export function drawTable({ rows, columns, admits }: Page): {
  sections: [head: Element, body: Element];
  cells: Element[][];
} {
  const groups = byResource(columns);
  const firsts = new Set(groups.map(([first]) => first));
  const edge = (column: Column): string => (firsts.has(column) ? "first" : "");

  function actionHeading(column: Column): Element {
    const [{ label, text }, context] = [at(data.actions, column.action), at(data.contexts, column.context)];
    const given = context ? [" ", make("small", {}, context)] : [];
    return make("th", { scope: "col", class: edge(column), title: text }, make("span", {}, label), ...given);
  }

  function drawCell(row: number, column: Column): Element {
    const cell = cellAt(row, column);
    const shown = cell && admits(cell.outcome) ? cell : undefined;
    const element = make(
      "td",
      { tabindex: "-1", class: `${edge(column)} ${shown ? `is-${shown.outcome.status}` : "is-blank"}` },
      ...(shown ? marks(shown) : [cell ? "filtered" : "n/a"]),
    );
    if (shown) element.addEventListener("click", () => openDetails(shown, element));
    return element;
  }

  const cells = rows.map((row) => columns.map((column) => drawCell(row, column)));
  const resources = groups.map((group) =>
    heading("resource", at(data.resources, at(group, 0).resource), {
      scope: "col",
      colspan: `${group.length}`,
      class: "first",
    }),
  );
  const corner = make("th", { scope: "col", rowspan: "2", class: "corner" }, "Who");
  const head = [make("tr", {}, corner, ...resources), make("tr", {}, ...columns.map(actionHeading))];
  const body = rows.map((row, y) =>
    make("tr", {}, heading("principal", at(data.principals, row), { scope: "row" }), ...at(cells, y)),
  );
  return { sections: [make("thead", {}, ...head), make("tbody", {}, ...body)], cells };
}

export function drawGrid(page: Page): void {
  const { sections, cells } = drawTable(page);
  const [head] = sections;
  const matrix = byId("matrix");
  addKeyboard(cells);
  byId("grid").replaceChildren(...sections);
  matrix.hidden = cells.length === 0;
  byId("nothing").hidden = cells.length > 0;
  matrix.scrollTo(0, 0);
  // The padding stops a cell that is scrolled into view from ending up under the headings.
  const isSticky = head.offsetHeight <= TALLEST_STICKY_HEADING;
  head.style.position = isSticky ? "sticky" : "static";
  matrix.style.scrollPaddingTop = `${isSticky ? head.offsetHeight : 0}px`;
}

/** Makes the cells an ARIA grid, which is one stop for Tab, with the arrow keys moving inside it. */
function addKeyboard(cells: readonly (readonly Element[])[]): void {
  let tabStop: Element | undefined;
  function moveTabStop(next: Element | undefined): void {
    if (tabStop) tabStop.tabIndex = -1;
    if (next) next.tabIndex = 0;
    tabStop = next;
  }

  function destination(
    { key, ctrlKey, altKey, metaKey }: PageEvent,
    x: number,
    y: number,
  ): Element | undefined {
    const [right, bottom] = [at(cells, y).length - 1, cells.length - 1];
    const moves: Record<string, [number, number]> = {
      ArrowLeft: [x - 1, y],
      ArrowRight: [x + 1, y],
      ArrowUp: [x, y - 1],
      ArrowDown: [x, y + 1],
      PageUp: [x, y - 10],
      PageDown: [x, y + 10],
      Home: [0, ctrlKey ? 0 : y],
      End: [right, ctrlKey ? bottom : y],
    };
    const move = altKey || metaKey ? undefined : moves[key];
    const within = (value: number, most: number): number => Math.max(0, Math.min(value, most));
    return move && cells[within(move[1], bottom)]?.[within(move[0], right)];
  }

  moveTabStop(cells[0]?.[0]);
  for (const [y, row] of cells.entries()) {
    for (const [x, cell] of row.entries()) {
      cell.addEventListener("focus", () => moveTabStop(cell));
      cell.addEventListener("keydown", (event) => {
        const target = destination(event, x, y);
        if (target) target.focus();
        else if (event.key === "Enter" || event.key === " ") cell.click();
        else return;
        event.preventDefault();
      });
    }
  }
}

// A click in the grid can move the whole layout, so the second click of a double click would hit something else.
let wasInGrid = false;
function ignoreSecondClick(event: PageEvent): void {
  if (event.detail <= 1) wasInGrid = byId("grid").contains(event.target);
  else if (wasInGrid) {
    event.preventDefault();
    event.stopPropagation();
  }
}
for (const type of ["mousedown", "click"]) document.body.addEventListener(type, ignoreSecondClick, true);

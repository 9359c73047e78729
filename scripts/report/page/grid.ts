import type { Column, Party } from "../report-data";
import { at, type Cell, cellAt, data } from "./data";
import { closeDetails, openDetails } from "./details";
import { byId, type Child, type Element, make, mark, type PageEvent } from "./dom";
import type { Selection } from "./filters";

/** As much of a selection as the document holds at once. */
interface Sheet {
  readonly rows: readonly number[];
  /** By resource. */
  readonly groups: readonly (readonly Column[])[];
  readonly admits: Selection["admits"];
}

const [mostRows, mostColumns] = [30, 30];
const pages = { rows: [] as number[][], columns: [] as Column[][][] };
const current = { rows: 0, columns: 0 };
let admits: Sheet["admits"];

function chunks<Item>(items: readonly Item[], size: number): Item[][] {
  const length = Math.ceil(items.length / size);
  return Array.from({ length }, (_, index) => items.slice(index * size, (index + 1) * size));
}

/** A resource is split between pages only if it has more columns than a page. */
function columnPages(columns: readonly Column[]): Column[][][] {
  const groups: Column[][] = [];
  for (const column of columns) {
    const last = groups.at(-1);
    if (last?.[0]?.resource === column.resource && last.length < mostColumns) last.push(column);
    else groups.push([column]);
  }
  const packed: Column[][][] = [];
  for (const group of groups) {
    const last = packed.at(-1);
    if (last && last.flat().length + group.length <= mostColumns) last.push(group);
    else packed.push([group]);
  }
  return packed;
}

function update(): void {
  for (const axis of ["rows", "columns"] as const) {
    const [page, total] = [current[axis], pages[axis].length];
    byId(`${axis}-pager`).hidden = total <= 1;
    byId(`${axis}-page`).textContent = `${page + 1} of ${total.toLocaleString("en-US")}`;
    // A disabled button would drop the keyboard's focus.
    byId(`${axis}-back`).setAttribute("aria-disabled", String(page === 0));
    byId(`${axis}-next`).setAttribute("aria-disabled", String(page === total - 1));
  }
  closeDetails();
  drawGrid({ rows: pages.rows[current.rows] ?? [], groups: pages.columns[current.columns] ?? [], admits });
}

for (const axis of ["rows", "columns"] as const) {
  for (const [button, step] of Object.entries({ back: -1, next: 1 })) {
    byId(`${axis}-${button}`).addEventListener("click", () => {
      if (!pages[axis][current[axis] + step]) return;
      current[axis] += step;
      update();
    });
  }
}

export function showSelection(selection: Selection): void {
  Object.assign(pages, { rows: chunks(selection.rows, mostRows), columns: columnPages(selection.columns) });
  Object.assign(current, { rows: 0, columns: 0 });
  admits = selection.admits;
  update();
}

/** Draws a sheet as an ARIA grid: one stop for Tab, and the arrow keys within it. */
function drawGrid(sheet: Sheet): void {
  const columns = sheet.groups.flat();
  const firsts = new Set(sheet.groups.map(([first]) => first));
  const edge = (column: Column): string => (firsts.has(column) ? "first" : "");

  function heading({ label, text, kind, groups }: Party, attributes: Record<string, string>): Element {
    const about =
      groups.length > 0 ? `${kind} in ${groups.slice(0, 5).join(", ")}${groups[5] ? ", …" : ""}` : kind;
    return make("th", { ...attributes, title: text }, make("b", {}, label), " ", make("small", {}, about));
  }

  function actionHeading(column: Column): Element {
    const [{ label, text }, context] = [at(data.actions, column.action), at(data.contexts, column.context)];
    const given = context ? [" ", make("small", { title: context }, context)] : [];
    return make("th", { scope: "col", class: edge(column), title: text }, make("span", {}, label), ...given);
  }

  function marks({ outcome: { status, change, errors } }: Cell): Child[] {
    const extras = [...(change ? [change] : []), ...(errors.length > 0 ? (["error"] as const) : [])];
    return [mark(status), ...extras.flatMap((kind) => [" ", mark(kind)])];
  }

  function drawCell(row: number, y: number, column: Column, x: number): Element {
    const cell = cellAt(row, column);
    const shown = cell && sheet.admits(cell.outcome) ? cell : undefined;
    const element = make(
      "td",
      { tabindex: "-1", class: `${edge(column)} ${shown ? `is-${shown.outcome.status}` : "is-blank"}` },
      ...(shown ? marks(shown) : [cell ? "filtered" : "n/a"]),
    );
    const activate = (): void => shown && openDetails(shown, element);
    element.addEventListener("focus", () => moveStop(element));
    element.addEventListener("click", activate);
    element.addEventListener("keydown", (event) => {
      const target = destination(event, x, y);
      if (target) target.focus();
      else if (event.key === "Enter" || event.key === " ") activate();
      else return;
      event.preventDefault();
    });
    return element;
  }

  function destination(
    { key, ctrlKey, altKey, metaKey }: PageEvent,
    x: number,
    y: number,
  ): Element | undefined {
    const [right, bottom] = [columns.length - 1, cells.length - 1];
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

  function moveStop(next: Element | undefined): void {
    if (stop) stop.tabIndex = -1;
    if (next) next.tabIndex = 0;
    stop = next;
  }

  const cells = sheet.rows.map((row, y) => columns.map((column, x) => drawCell(row, y, column, x)));
  let stop: Element | undefined;
  moveStop(cells[0]?.[0]);

  const resources = sheet.groups.map((group) =>
    heading(at(data.resources, at(group, 0).resource), {
      scope: "col",
      colspan: `${group.length}`,
      class: "first",
    }),
  );
  const corner = make("th", { scope: "col", rowspan: "2", class: "corner" }, "Who");
  const rows = sheet.rows.map((row, y) =>
    make("tr", {}, heading(at(data.principals, row), { scope: "row" }), ...at(cells, y)),
  );
  byId("grid").replaceChildren(
    make("thead", {}, make("tr", {}, corner, ...resources), make("tr", {}, ...columns.map(actionHeading))),
    make("tbody", {}, ...rows),
  );
  byId("matrix").hidden = rows.length === 0;
  byId("nothing").hidden = rows.length > 0;
  byId("matrix").scrollTo(0, 0);
}

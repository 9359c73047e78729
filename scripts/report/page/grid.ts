import type { Column, Party } from "../report-data";
import type { Child, Element, PageEvent } from "./dom";
import type { Sheet } from "./pages";
import type { Cell, Tools } from "./tools";

export type OpenCell = (cell: Cell, from: Element) => void;

/** Draws a sheet as an ARIA grid: one stop for Tab, and the arrow keys within it. */
export function drawGrid({ data, at, byId, make, mark, cellAt }: Tools, sheet: Sheet, open: OpenCell): void {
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
    const activate = (): void => shown && open(shown, element);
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

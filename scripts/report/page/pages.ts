import type { Column } from "../report-data";
import type { Selection } from "./select";
import type { Tools } from "./tools";

/** As much of a selection as the document holds at once. */
export interface Sheet {
  readonly rows: readonly number[];
  /** By resource. */
  readonly groups: readonly (readonly Column[])[];
  readonly admits: Selection["admits"];
}

/** Cuts a selection into sheets of a bounded size, and wires the buttons that turn them. */
export function createPages({ byId }: Tools, show: (sheet: Sheet) => void): (selection: Selection) => void {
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
    show({ rows: pages.rows[current.rows] ?? [], groups: pages.columns[current.columns] ?? [], admits });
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

  return (selection) => {
    Object.assign(pages, { rows: chunks(selection.rows, mostRows), columns: columnPages(selection.columns) });
    Object.assign(current, { rows: 0, columns: 0 });
    admits = selection.admits;
    update();
  };
}

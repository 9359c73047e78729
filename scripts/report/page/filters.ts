import type { Column, Outcome, Party } from "../report-data";
import { at, data } from "./data";

/** An empty one lets everything through. */
export type Filters = Readonly<Record<"principal" | "action" | "resource" | "result" | "policy", string>>;

export const NO_FILTERS: Filters = { principal: "", action: "", resource: "", result: "", policy: "" };

/** The cells that pass the filters, and the rows and columns that hold any. */
export interface Selection {
  readonly rows: readonly number[];
  readonly columns: readonly Column[];
  readonly size: number;
  admits(outcome: Outcome): boolean;
}

export function select(filters: Filters): Selection {
  const fold = (text: string): string => text.normalize().toLowerCase();
  const matching = (parties: readonly Party[], query: string): boolean[] => {
    const wanted = fold(query.trim());
    // The full text would match every entity by its namespace, so it counts only when it is asked for.
    return parties.map(({ text, label, groups }) =>
      (wanted.includes("::") ? [text] : [label, ...groups]).some((name) => fold(name).includes(wanted)),
    );
  };
  const admits = ({ status, change, errors, by, before }: Outcome): boolean => {
    const results = ["", status, status !== "allowed" && "refused", change, change && "changed"];
    const policies = [...by, ...(before?.by ?? [])].map((policy) => at(data.policies, policy).name);
    return (
      (results.includes(filters.result) || (filters.result === "error" && errors.length > 0)) &&
      (filters.policy === "" || policies.includes(filters.policy))
    );
  };
  const principals = matching(data.principals, filters.principal);
  const resources = matching(data.resources, filters.resource);
  const outcomes = data.outcomes.map(admits);

  const rows = new Set<number>();
  let size = 0;
  const columns = data.columns.filter((column) => {
    if (!resources[column.resource] || !["", String(column.action)].includes(filters.action)) return false;
    const sizeBefore = size;
    at(data.actions, column.action).principals.forEach((row, position) => {
      if (!principals[row] || !outcomes[at(column.outcomes, position)]) return;
      rows.add(row);
      size++;
    });
    return size > sizeBefore;
  });
  return { rows: [...rows].sort((a, b) => a - b), columns, size, admits };
}

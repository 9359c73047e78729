import type { CellOutcome, Column, ReportEntity } from "../report-data";
import { byId } from "./dom";
import { at, data } from "./page-data";

/** An empty filter lets everything through. */
export type Filters = Readonly<Record<"principal" | "action" | "resource" | "result" | "policy", string>>;

export const NO_FILTERS: Filters = { principal: "", action: "", resource: "", result: "", policy: "" };

/** The cells that pass the filters, and the rows and columns that hold any. */
export interface Selection {
  readonly rows: readonly number[];
  readonly columns: readonly Column[];
  readonly size: number;
  admits(outcome: CellOutcome): boolean;
}

const fold = (text: string): string => text.normalize().toLowerCase();

/** A name that is to match exactly: `"u7"`, `User::"u7"` or `App::User::"u7"`, with or without `in` before it. */
const EXACT_NAME = /^(in +)?((?:\w+::)*)["“](.*)["”]$/s;

/** Says for each entity whether the text of a search box finds it. */
function matching(entities: readonly ReportEntity[], query: string): boolean[] {
  const [, wantsMembers, type, id] = EXACT_NAME.exec(query.trim()) ?? [];
  if (id === undefined) {
    const part = fold(query.trim());
    // Every full name holds the namespace, so full names are searched only for text with `::` in it.
    return entities.map(({ text, label, groups }) =>
      [part.includes("::") ? text : label, ...groups].some((name) => fold(name).includes(part)),
    );
  }
  const typed = `::${type}"${id}"`;
  const named = entities.map(({ text, label }) => `::${text}`.endsWith(typed) || (!type && label === id));
  if (!wantsMembers && named.includes(true)) return named;
  // A group's label is its bare id, or has a type only where two types share that id.
  const bareId = type ? id.replace(/\\(["\\])/g, "$1") : id;
  const isGroup = (label: string): boolean =>
    label === bareId ||
    `::${label}`.endsWith(typed) ||
    (label.includes("::") && typed.endsWith(`::${label}`));
  return entities.map(({ groups }, index) => at(named, index) || groups.some(isGroup));
}

/** Fills a search box with a name that finds this entity and no other. */
export function filterToOne(filter: "principal" | "resource", { label, text }: ReportEntity): void {
  const entities = filter === "principal" ? data.principals : data.resources;
  const found = matching(entities, `"${label}"`);
  const isUnique = entities.every((each, index) => found[index] === (each.text === text));
  byId(filter).value = isUnique && !label.includes("::") ? `"${label}"` : text;
  byId(filter).dispatchEvent(new Event("input"));
}

export function select(filters: Filters): Selection {
  const admits = ({ status, change, errors, by, before }: CellOutcome): boolean => {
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

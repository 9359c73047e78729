import type { Column, Outcome, Party, ReportAction, ReportData, Status, Verdict } from "../report-data";
import type { Child, Document, Element } from "./dom";

/** One question and its answer. */
export interface Cell {
  readonly principal: Party;
  readonly action: ReportAction;
  readonly resource: Party;
  readonly context: string;
  readonly outcome: Outcome;
}

export interface Tools {
  readonly data: ReportData;
  byId(id: string): Element;
  make(tag: string, attributes?: Readonly<Record<string, string>>, ...children: Child[]): Element;
  /** For positions that the data itself holds. */
  at<Item>(list: readonly Item[], index: number): Item;
  /** Nothing, where the column's action does not apply to the principal. */
  cellAt(row: number, column: Column): Cell | undefined;
  count(amount: number, noun: string): string;
  /** A sign and a word, so that no meaning rests on colour. */
  mark(kind: Status | "gained" | "lost" | "error"): Element;
  reason(verdict: Verdict): string;
}

export function createTools(document: Document): Tools {
  const data: ReportData = JSON.parse(document.getElementById("data").textContent);
  const positions = data.actions.map(
    ({ principals }) => new Map(principals.map((row, index) => [row, index])),
  );
  const signs = { allowed: "✓", denied: "–", blocked: "✕", gained: "▲", lost: "▼", error: "!" };
  const at: Tools["at"] = (list, index) => list[index] as (typeof list)[number];
  const make: Tools["make"] = (tag, attributes = {}, ...children) => {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  };
  return {
    data,
    at,
    make,
    byId: (id) => document.getElementById(id),
    cellAt(row, { action, resource, context, outcomes }) {
      const position = at(positions, action).get(row);
      if (position === undefined) return undefined;
      return {
        principal: at(data.principals, row),
        action: at(data.actions, action),
        resource: at(data.resources, resource),
        context: at(data.contexts, context),
        outcome: at(data.outcomes, at(outcomes, position)),
      };
    },
    count: (amount, noun) => `${amount.toLocaleString("en-US")} ${noun}${amount === 1 ? "" : "s"}`,
    mark: (kind) => make("span", { class: `mark ${kind}` }, `${signs[kind]} ${kind}`),
    reason({ status, by, isOutsideSchema }) {
      if (isOutsideSchema) return "The schema has no such request";
      if (status === "denied") return "No policy allows it";
      const names = by.map((policy) => at(data.policies, policy).name).join(", ");
      return `${status === "allowed" ? "Allowed" : "Blocked"} by ${names}`;
    },
  };
}

import { type CaseResult, runTables } from "../../analysis/tables/run-tables";
import type { Table } from "../../analysis/tables/table";
import type { Decider } from "../../model/decide/decider";

/** Runs a table's Read cases on the demo's list: a document is allowed exactly if it is on its reader's list. */
export function smokeList(
  url: string,
  tokens: Readonly<Record<string, string>>,
  table: Table,
): Promise<CaseResult[]> {
  const lists = new Map<string, Promise<string[]>>();
  const fetchList = async (user: string): Promise<string[]> => {
    const response = await fetch(url, { headers: { authorization: `Bearer ${tokens[user]}` } });
    if (!response.ok) throw new Error(`GET /documents gave ${user} the status ${response.status}`);
    return ((await response.json()) as { result: string[] }).result;
  };
  const decider: Decider = {
    concurrency: 1,
    async decide({ principal, resource }) {
      lists.set(principal.id, lists.get(principal.id) ?? fetchList(principal.id));
      return {
        decision: (await lists.get(principal.id))?.includes(resource.id) ? "ALLOW" : "DENY",
        errors: [],
      };
    },
  };
  return runTables([{ ...table, cases: table.cases.filter(({ action }) => action.id === "Read") }], decider);
}

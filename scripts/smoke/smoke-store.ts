import { setTimeout as sleep } from "node:timers/promises";
import { type Result, runTables } from "../../analysis/tables/run-tables";
import type { Table } from "../../analysis/tables/table";
import { count } from "../../model/text";
import { failedWith } from "../aws/causes";
import type { StoreApi } from "../aws/store-api";
import { showProgress } from "../output/progress";
import { note } from "../output/terminal";
import { tally } from "../test/tally";
import { type NamedLink, StoreDecider } from "./store-decider";

/**
 * Runs tables on a store. A change takes seconds to show, so until `waitSeconds` are over a failing run is
 * repeated whole: the cells that passed may have been answered by the old policies.
 */
export async function smokeStore(
  api: StoreApi,
  tables: readonly Table[],
  links: readonly NamedLink[],
  waitSeconds: number,
): Promise<Result[]> {
  const deadline = Date.now() + waitSeconds * 1000;
  note(
    `Asking the store ${api.policyStoreId} ${count(tables.flatMap(({ cases }) => cases).length, "question")}`,
  );
  for (let pause = 500; ; pause *= 2) {
    const isLastTry = Date.now() >= deadline;
    let trouble: string;
    try {
      const results = await runTables(tables, await StoreDecider.open(api, links), showProgress("Asked"));
      const { failed } = tally(results);
      if (failed === 0 || isLastTry) return results;
      trouble = `${count(failed, "case")} failed`;
    } catch (error) {
      if (isLastTry || !failedWith(error, "ResourceNotFoundException")) throw error;
      trouble = "The store was not found";
    }
    const left = Math.max(0, deadline - Date.now());
    note(`${trouble}. Waiting up to ${Math.ceil(left / 1000)} s more for a fresh deploy to settle`);
    await sleep(Math.min(pause, left + 1));
  }
}

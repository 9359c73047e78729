import type { Report } from "../../model/data";
import type { Schema } from "../../model/schema/schema";
import type { IPolicyStore } from "./store-base";
import { Contents } from "./store-contents";

/** The schema of a store, for a construct that cannot do without. A broken one is for the store to report. */
export function schemaOf(store: IPolicyStore, report: Report): Schema | undefined {
  const { schema, findings } = Contents.of(store).declarations;
  if (schema || findings.errorCount > 0) return schema;
  const hint = "pass one: PolicyStore.fromId(scope, id, storeId, { schema })";
  return report([], "the store has no schema to check against", hint);
}

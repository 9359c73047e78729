import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { loadSchema } from "../../model/schema/load";
import { withQuotas } from "../../model/service-rules";
import type { StoreOptions } from "../policy-store-base";
import type { ContentsProps } from "./contents";

/** Reads a store's schema and rules. `path` is that of the construct, for findings about its props. */
export function readStoreModel(
  options: StoreOptions & { readonly schema?: string },
  path: string,
): ContentsProps["model"] {
  const findings = new Findings();
  const report = (message: string, hint?: string): undefined =>
    findings.error(wholeFile(path), message, hint);
  const { validation = "STRICT" } = options;
  if (validation !== "STRICT" && validation !== "OFF") {
    report(`validation cannot be ${JSON.stringify(validation)}`, 'use "STRICT" or "OFF"');
  }
  const quotas = withQuotas(options.quotas ?? {}, report);
  const schema = options.schema === undefined ? undefined : loadSchema(options.schema, quotas, findings);
  return { schema, rules: { validation, quotas }, paths: options, findings };
}

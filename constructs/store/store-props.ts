import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { loadSchema } from "../../model/schema/load-schema";
import { withQuotas } from "../../model/service-rules";
import { checkProps, type PropNames } from "../terraform/props";
import type { ExternalStoreOptions } from "./external-store";
import type { ContentsProps } from "./store-contents";

const PROPS: PropNames<ExternalStoreOptions> = {
  schema: true,
  policies: true,
  links: true,
  allowEmpty: true,
  validation: true,
  quotas: true,
  provider: true,
};

/** Reads a store's schema and rules. `path` is that of the construct, for findings about its props. */
export function readStoreModel(
  options: ExternalStoreOptions,
  path: string,
  otherProps: Readonly<Record<string, true>> = {},
): ContentsProps["model"] {
  const findings = new Findings();
  const report = (message: string, hint?: string): undefined =>
    findings.error(wholeFile(path), message, hint);
  checkProps(options, { ...PROPS, ...otherProps }, (_, ...finding) => report(...finding));
  const { validation = "STRICT" } = options;
  if (validation !== "STRICT" && validation !== "OFF") {
    report(`validation cannot be ${JSON.stringify(validation)}`, 'use "STRICT" or "OFF"');
  }
  const quotas = withQuotas(options.quotas ?? {}, report);
  const schema = options.schema === undefined ? undefined : loadSchema(options.schema, quotas, findings);
  return { schema, rules: { validation, quotas }, paths: options, findings };
}

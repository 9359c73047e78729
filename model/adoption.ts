/** The file in which `avp pull` records a live store, for `PolicyStore` to import it. */

import { mapValues } from "./collections";
import { asText, isMap, Literal } from "./data";
import { readDocument, reporter } from "./files/document";
import type { Findings } from "./findings";
import { SERVICE_ID } from "./service-rules";
import type { StoreSettings } from "./stack-record";

export const ADOPTION_FILE = "adopt.json";
const FORMAT = 1;

export interface Adoption extends StoreSettings {
  readonly policyStoreId: string;
  readonly tags: Readonly<Record<string, string>>;
  /** The id of each policy, template and link by its name, with the fingerprint that it had in the files. */
  readonly imports: Readonly<Record<string, { readonly id: string; readonly fingerprint: string }>>;
}

export function formatAdoption(adoption: Adoption): string {
  return `${JSON.stringify({ format: FORMAT, ...adoption }, undefined, 2)}\n`;
}

export function loadAdoption(path: string, findings: Findings): Adoption | undefined {
  const document = readDocument(path, findings);
  if (!document) return undefined;
  const errorsBefore = findings.errorCount;
  const report = reporter(document, findings);
  const refuse = (...at: string[]): undefined =>
    report(at, `${at.join(".") || "this"} is not as avp pull writes it`, "pull the store again");
  const fields = isMap(document.value) ? document.value : {};
  const { format, validation, deletionProtection, description, tags, imports } = fields;
  if (!(format instanceof Literal)) return refuse();
  if (format.value !== FORMAT)
    return report(["format"], "a newer release wrote this file", "upgrade the package");

  const id = (value: unknown, ...at: string[]): string =>
    (typeof value === "string" && SERVICE_ID.test(value) ? value : refuse(...at)) ?? "";
  if (validation !== "STRICT" && validation !== "OFF") return refuse("validation");
  if (!isMap(tags) || !isMap(imports)) return refuse(isMap(tags) ? "imports" : "tags");
  const adoption: Adoption = {
    policyStoreId: id(fields.policyStoreId, "policyStoreId"),
    validation,
    deletionProtection: deletionProtection !== false,
    description: asText(description),
    tags: mapValues(tags, (value, key) => asText(value) ?? refuse("tags", key) ?? ""),
    imports: mapValues(imports, (value, name) => {
      const entry = isMap(value) ? value : {};
      return { id: id(entry.id, "imports", name), fingerprint: id(entry.fingerprint, "imports", name) };
    }),
  };
  return findings.errorCount === errorsBefore ? adoption : undefined;
}

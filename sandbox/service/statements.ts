/** The checks and lookups that policies and templates share. */

import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { parseStatement } from "../../model/policies/parse-policies";
import { fixedPart, type Statement, toPolicies } from "../../model/policies/policy-set";
import { validatePolicies } from "../../model/policies/validate";
import { overQuota, type Quotas } from "../../model/service-rules";
import { conflict, invalid, notFound, type ResourceType, refuseAny } from "./service-errors";
import type { Store } from "./store";

const PATHS = {
  static: { statement: "/definition/static/statement", validation: "/definition" },
  template: { statement: "/template/statement", validation: "/template" },
};

export function acceptStatement(
  kind: keyof typeof PATHS,
  text: string,
  { store, quotas, replacing }: { store: Store; quotas: Quotas; replacing?: Statement },
): Statement {
  const path = PATHS[kind].statement;
  refuseAny(path, overQuota("policyBytes", "the statement", Buffer.byteLength(text), quotas));
  const findings = new Findings();
  const parsed = parseStatement(new Source("statement", text), findings);
  if (!parsed) throw invalid(path, ...findings.diagnostics.map(({ message }) => message));
  if (kind === "static" && parsed.slots.length > 0) throw invalid(path, "A static policy cannot have a slot");
  if (kind === "template" && parsed.slots.length === 0) throw invalid(path, "A template needs a slot");
  if (replacing && fixedPart(replacing.json) !== fixedPart(parsed.json)) {
    throw invalid(path, "An update cannot change the effect, the principal or the resource");
  }
  if (store.settings.mode === "STRICT") refuseAny(PATHS[kind].validation, strictFindings(parsed, store));
  return parsed;
}

function strictFindings(statement: Statement, store: Store): { message: string }[] {
  const schema = store.schema?.resolved;
  if (!schema) return [{ message: "No schema present - automatically failing all validation." }];
  return validatePolicies(schema, toPolicies([{ ...statement, name: "policy0" }]))
    .filter(({ kind }) => kind !== "doubtful")
    .map(({ name, message }) => ({ message: `for policy \`${name}\`, ${message}` }));
}

interface Named {
  readonly id: string;
  readonly name?: string;
}

/** A policy or a template may have a name, which is unique in its store and works in place of the id. */
export function lookUp<T extends Named>(items: ReadonlyMap<string, T>, idOrName: string): T | undefined {
  if (!idOrName.startsWith("name/")) return items.get(idOrName);
  return [...items.values()].find(({ name }) => name === idOrName);
}

export function findOrThrow<T extends Named>(
  type: ResourceType,
  items: ReadonlyMap<string, T>,
  idOrName: string,
): T {
  const found = lookUp(items, idOrName);
  if (!found) throw notFound(type, idOrName);
  return found;
}

/** An omitted name stays as it was, and an empty one is removed. */
export function chooseName(
  type: ResourceType,
  items: ReadonlyMap<string, Named>,
  wanted: string | undefined,
  current?: Named,
): string | undefined {
  if (!wanted) return wanted === undefined ? current?.name : undefined;
  const holder = lookUp(items, wanted);
  if (holder && holder.id !== current?.id) throw conflict(`The name ${wanted} is taken`, type, holder.id);
  return wanted;
}

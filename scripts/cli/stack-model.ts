/** The model as a synthesized stack deploys it: its files, its inline policies and its values. */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { distinct, mapValues } from "../../model/collections";
import { Source, wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { fillPolicies, type Values, withTerraformValues } from "../../model/policies/fill-values";
import { parseOneEach } from "../../model/policies/parse-policies";
import { toPolicy } from "../../model/policies/policy-names";
import { type Policies, toPolicies } from "../../model/policies/policy-set";
import type { StoreRecord } from "../../model/stack-record";
import { count } from "../../model/text";
import { findStack, type Stack, stacksOfApp, synthesizedStacks } from "../aws/stacks";
import { readDeployed } from "../aws/terraform-state";
import { CouldNotRun } from "./failure";
import type { ModelFlags } from "./options";

/** What one construct adds to a store, in the stack that declares it. */
export interface Part {
  readonly stack: Stack;
  readonly record: StoreRecord;
}

/** The store that `--stack` means comes first, and then what the rest of the app adds to it. */
export function partsOfStore(
  wanted: string | undefined,
  flags: Pick<ModelFlags, "schema" | "policies">,
): [Part, ...Part[]] {
  const stack = findStack(wanted);
  const ownersFirst = stack.stores.toSorted((a, b) => Number(b.isOwner) - Number(a.isOwner));
  const stores = distinct(ownersFirst, ({ store, path }) => store ?? path);
  const [record] =
    [
      stack.stores.filter(({ path }) => path === wanted),
      stores,
      stores.filter(({ policies }) => isSamePath(policies, flags.policies)),
      stores.filter(({ schema }) => isSamePath(schema, flags.schema)),
    ].find((found) => found.length === 1) ?? [];
  if (!record && stores.length === 0)
    throw new CouldNotRun(`the stack ${stack.name} has no policy store`, "name the stack that has it");
  if (!record) {
    const paths = stores.map(({ path }) => path);
    throw new CouldNotRun(
      `the stack ${stack.name} has several stores: ${paths.join(", ")}`,
      `choose one by its path, as in --stack ${paths[0]}`,
    );
  }
  const related = stacksOfApp(stack)
    .flatMap((each) => each.stores.map((other) => ({ stack: each, record: other })))
    .filter(({ record: { path, store } }) => path !== record.path && store && store === record.store);
  return [{ stack, record }, ...related];
}

const isSamePath = (own: string | undefined, flag: string): boolean =>
  own !== undefined && resolve(own) === resolve(flag);

/** What each Terraform value came to in the last deploy, by its digits. Nothing, before there was one. */
export function deployedValues({ stack, record }: Part, findings: Findings): Values {
  const isInitialized = process.env.TF_DATA_DIR !== undefined || existsSync(join(stack.folder, ".terraform"));
  if (record.placeholders.length === 0 || !isInitialized) return {};
  try {
    return readDeployed(stack).values;
  } catch (error) {
    if (!(error instanceof CouldNotRun)) throw error;
    findings.warning(
      wholeFile(stack.file),
      `Terraform's values stay unfilled: ${error.message}`,
      "pass --value NAME=TEXT",
    );
    return {};
  }
}

/** The `values` prop, as far as it is known. */
export function namedValues({ values = {}, placeholders }: StoreRecord, deployed: Values): Values {
  const filled = mapValues(values, (text) => withTerraformValues(text, deployed));
  return Object.fromEntries(
    Object.entries(filled).filter(([, text]) => !placeholders.some((digits) => text.includes(digits))),
  );
}

export function inlineOf(
  record: StoreRecord,
  deployed: Values,
  values: Values,
  findings: Findings,
): Policies {
  const { path, inlineStatements, inlineLinks } = record;
  const sources = inlineStatements.map(
    ({ name, text }) => new Source(`${path}/${name}`, withTerraformValues(text, deployed, "statement")),
  );
  const statements = parseOneEach(sources, findings).flatMap((statement, index) =>
    statement ? toPolicy(statement, inlineStatements[index]?.name ?? "") : [],
  );
  const links = inlineLinks.map(({ principal, resource, ...link }) => ({
    ...link,
    principal: principal && { ...principal, id: withTerraformValues(principal.id, deployed) },
    resource: resource && { ...resource, id: withTerraformValues(resource.id, deployed) },
    place: wholeFile(`${path}/${link.name}`),
  }));
  return fillPolicies(toPolicies(statements, links), values);
}

/** Without `--stack`, a command would vouch for a store that it has seen only part of. */
export function warnOfUnseenPolicies(flags: ModelFlags, findings: Findings): void {
  const parts = readableStacks().flatMap((stack) => stack.stores.map((record) => ({ stack, record })));
  const ours = parts
    .map(({ record }) => record)
    .filter(
      ({ schema, policies }) => isSamePath(schema, flags.schema) || isSamePath(policies, flags.policies),
    );
  for (const { stack, record } of parts) {
    const amount = record.inlineStatements.length + record.inlineLinks.length;
    if (amount === 0 || !ours.some((each) => each === record || (each.store && each.store === record.store)))
      continue;
    findings.warning(
      wholeFile(stack.file),
      `${record.path} also deploys ${count(amount, "inline policy", "inline policies")}, which this run does not see`,
      `add --stack ${stack.name}`,
    );
  }
}

/** A synth that is under way may have half written its files, and this command was not asked to read them. */
function readableStacks(): Stack[] {
  try {
    return synthesizedStacks();
  } catch (error) {
    if (error instanceof CouldNotRun) return [];
    throw error;
  }
}

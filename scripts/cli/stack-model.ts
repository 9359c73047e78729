/** The model as a synthesized stack deploys it: its files, its inline policies and its values. */

import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { distinct, mapValues } from "../../model/collections";
import { Source, wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { checkPolicies } from "../../model/policies/check-policies";
import {
  fillPolicies,
  fillUnknowns,
  type Values,
  withTerraformValues,
} from "../../model/policies/fill-values";
import { loadPolicies } from "../../model/policies/load-policies";
import { parseOneEach } from "../../model/policies/parse-policies";
import { toPolicy } from "../../model/policies/policy-names";
import { joinPolicies, type Policies, type Policy, toPolicies } from "../../model/policies/policy-set";
import { withSampleArguments } from "../../model/policies/unknowns";
import { loadSchema } from "../../model/schema/load-schema";
import type { Schema } from "../../model/schema/schema";
import type { StoreRecord } from "../../model/stack-record";
import { joinStoreParts, ownDigits } from "../../model/store-parts";
import { count } from "../../model/text";
import { findStack, type Stack, stacksOfApp, synthesizedStacks } from "../aws/stacks";
import { readDeployed } from "../aws/terraform-state";
import { CouldNotRun } from "./failure";
import type { ModelFlags } from "./options";

/** What one construct adds to a store, in the stack that declares it. */
export interface StorePart {
  readonly stack: Stack;
  readonly record: StoreRecord;
}

export interface ModelPaths {
  readonly schema: string;
  readonly policies?: string;
  readonly links?: string;
  readonly invariants?: string;
}

/** A part with its files read. */
export interface LoadedStorePart extends StorePart {
  /** The policies from the part's files, with no `${name}` filled in yet. */
  readonly files: Policies;
  readonly inline: Policies;
  /** The `values` prop, and any `--value` that stands in its place. */
  readonly values: Values;
  /** The text that each of the part's Terraform values had in the last deploy. */
  readonly deployed: Values;
}

/** A store's model as a stack declares it. */
export interface StackModel extends Model {
  /** The same model with every Terraform value an unknown, deployed or not, as it is at synth. */
  readonly forProofs: Model;
  readonly parts: readonly LoadedStorePart[];
  /** The text that stands for each Terraform value when a request is decided: its deployed value, or else its label. */
  readonly filling: Values;
}

/**
 * Joins the parts into one model. `other` is the other side of a diff. The two sides share a Terraform value only if
 * it is sure to be equal on both.
 */
export function joinLoadedParts(
  schema: Schema,
  parts: readonly LoadedStorePart[],
  other?: Partial<StackModel>,
): StackModel {
  const joined = parts.map(({ record, files, inline, values }) => ({
    ...record,
    ...fillPolicies(joinPolicies([files, inline]), values),
    values,
  }));
  const forProofs = joinStoreParts(schema, joined, other?.forProofs);
  const deployed = parts.flatMap(({ record, deployed: values }) =>
    Object.entries(values).map(([placeholder, value]) => [
      ownDigits(record, placeholder, other?.forProofs !== undefined),
      value,
    ]),
  );
  const filling = { ...forProofs.unknowns, ...Object.fromEntries(deployed), ...other?.filling };
  return { ...fillUnknowns(forProofs, filling), unknowns: undefined, forProofs, parts, filling };
}

/**
 * Finds the store that `--stack` refers to. Its own part comes first, followed by what the rest of the app adds to it.
 */
export function partsOfStore(
  wanted: string | undefined,
  flags: Pick<ModelFlags, "schema" | "policies">,
  likelyPath?: string,
): [StorePart, ...StorePart[]] {
  const stack = findStack(wanted);
  const ownersFirst = stack.stores.toSorted((a, b) => Number(b.isOwner) - Number(a.isOwner));
  const stores = distinct(ownersFirst, ({ store, path }) => store ?? path);
  const [record] =
    [
      stack.stores.filter(({ path }) => path === wanted),
      stores,
      stores.filter(({ path }) => path === likelyPath),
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

export const isSamePath = (own: string | undefined, flag: string): boolean =>
  own !== undefined && resolve(own) === resolve(flag);

/**
 * Reads each Terraform value's deployed text from the state, by its placeholder digits. Before the first deploy there
 * are none.
 */
export function deployedValues({ stack, record }: StorePart, findings: Findings): Values {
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

/** Returns the entries of the `values` prop whose text is fully known. */
export function namedValues({ values = {}, placeholders }: StoreRecord, deployed: Values): Values {
  const filled = mapValues(values, (text) => withTerraformValues(text, deployed));
  return Object.fromEntries(
    Object.entries(filled).filter(([, text]) => !placeholders.some((digits) => text.includes(digits))),
  );
}

/** Parses the policies and links that the app declares in code. Placeholder digits stand for their Terraform values. */
export function inlineOf({ path, inlineStatements, inlineLinks }: StoreRecord, findings: Findings): Policies {
  const sources = inlineStatements.map(({ name, text }) => new Source(`${path}/${name}`, text));
  const statements = parseOneEach(sources, findings).flatMap((statement, index) =>
    statement ? toPolicy(statement, inlineStatements[index]?.name ?? "") : [],
  );
  return toPolicies(
    statements,
    inlineLinks.map((link) => ({ ...link, place: wholeFile(`${path}/${link.name}`) })),
  );
}

/**
 * Reads the model of a stack. A flag that the user typed overrides the stack's setting. `other` is the other side of a
 * diff.
 */
export function readStackModel(
  wanted: string,
  flags: ModelFlags,
  findings: Findings,
  other?: Partial<StackModel>,
): (StackModel & { readonly paths: ModelPaths }) | undefined {
  const found = partsOfStore(wanted, flags, other?.parts?.[0]?.record.path);
  const records = found.map(({ record }, index) => (index === 0 ? { ...record, ...flags.typed } : record));
  const { policies, links } = records[0] ?? {};
  const owner = records.find(({ isOwner }) => isOwner);
  const schemaPath = flags.typed?.schema ?? owner?.schema ?? records.find((each) => each.schema)?.schema;
  const paths = { schema: schemaPath ?? flags.schema, policies, links, invariants: owner?.invariants };
  const quotas = flags.quota ?? found[0].record.quotas;
  const validation = flags.typed?.validation ?? owner?.validation ?? flags.validation;
  const schema = loadSchema(paths.schema, quotas, findings, validation);
  const parts = found.map((part, index) => ({
    ...part,
    files: loadPolicies(records[index] ?? {}, schema, findings),
    inline: inlineOf(part.record, findings),
    values: { ...part.record.values, ...flags.value },
    deployed: deployedValues(part, findings),
  }));
  if (!schema) return undefined;
  const model = joinLoadedParts(schema, parts, other);
  for (const part of parts) warnOfUnfilled(part, findings);
  const unknowns = Object.keys(model.forProofs.unknowns ?? {});
  const checkable = (list: readonly Policy[]): Policy[] =>
    list.map((each) => withSampleArguments(each, unknowns));
  const { forProofs } = model;
  const set = {
    ...forProofs,
    policies: checkable(forProofs.policies),
    templates: checkable(forProofs.templates),
  };
  checkPolicies(set, schema, { validation, quotas }, findings);
  return { ...model, paths };
}

/**
 * Warns of a Terraform value in an inline policy. A table can refer only to named values, so it cannot match this one
 * before a deploy.
 */
function warnOfUnfilled({ record, inline, deployed }: LoadedStorePart, findings: Findings): void {
  const unfilled = record.placeholders.filter((digits) => !(digits in deployed));
  for (const { name, text, place } of [...inline.policies, ...inline.templates]) {
    if (!unfilled.some((digits) => text.includes(digits))) continue;
    findings.warning(
      place,
      `${name} holds a Terraform value that is not known before a deploy, so no entity matches it`,
      "deploy first, or give the value a name in values and pass --value",
    );
  }
}

/**
 * Warns if a synthesized stack adds inline policies, since without `--stack` a command sees only part of that store.
 */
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

/** Returns no stacks if their files cannot be read. A synth may be writing them, and the user did not ask for them. */
export function readableStacks(): Stack[] {
  try {
    return synthesizedStacks();
  } catch (error) {
    if (error instanceof CouldNotRun) return [];
    throw error;
  }
}

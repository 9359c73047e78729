/** Loads the model that `--base DIR|GIT-REF` names. */

import { randomUUID } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, isAbsolute, join, relative, resolve, sep } from "node:path";
import { Option } from "commander";
import { mapValues } from "../../model/collections";
import { discover, portableRelative } from "../../model/files/discover";
import { readSource } from "../../model/files/read-text";
import { Source } from "../../model/files/source";
import { Findings, ModelError } from "../../model/findings";
import type { Model } from "../../model/model";
import { checkPolicies } from "../../model/policies/check-policies";
import { fillPolicies, withTerraformValues } from "../../model/policies/fill-values";
import { loadPolicies } from "../../model/policies/load-policies";
import { type Link, mapPolicies, type Policies, type Policy } from "../../model/policies/policy-set";
import { loadSchema } from "../../model/schema/load-schema";
import type { Schema } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { digestOf, type StoreRecord } from "../../model/stack-record";
import { count, printable, quote } from "../../model/text";
import { STACK_FILE } from "../aws/stacks";
import { CouldNotRun } from "../cli/failure";
import { type CommandModel, reading } from "../cli/inputs";
import type { ModelFlags } from "../cli/options";
import { joinLoadedParts, partsOfStore, readStackModel, type StackModel } from "../cli/stack-model";
import { note } from "../output/terminal";
import { exists } from "../output/write-files";
import { GitTree } from "./git-tree";

/** A path is absent if the base has no such file or folder. */
type BasePaths = Partial<Record<"schema" | "policies" | "links", string>>;

export function baseOption(purpose = "the model to compare with"): Option {
  return new Option(
    "--base <dir|git-ref>",
    `${purpose}: a folder, a synthesized stack's folder, or a commit of this repository`,
  );
}

export function proofOption(): Option {
  return new Option("--no-proof", "compare on the known entities alone, and not over all possible data");
}

export interface BaseModel extends Model, Partial<Pick<StackModel, "forProofs" | "parts">> {
  /**
   * Reads the base's version of a file, given today's path. Absent if the base is a stack, which has `parts` instead.
   */
  readonly fileAt?: (path: string) => Source | undefined;
  /** The reason, if there is one, to suspect that the base's code declared policies or values that this model lacks. */
  readonly doubt?: string;
}

/**
 * Loads the model of a stack, a folder or a commit. The last two are read at today's paths. A base with no policies
 * allows nothing, and one with no schema uses today's.
 */
export function loadBaseModel(base: string, current: CommandModel, flags: ModelFlags): BaseModel {
  const { paths } = current;
  if (exists(join(base, STACK_FILE))) return loadBaseStack(base, current, flags);
  const inFolder = pathsInFolder(base, paths);
  if (inFolder.schema ?? inFolder.policies) {
    const fileAt = (path: string): Source | undefined => tryRead(findIn(base, path));
    return { ...load(base, inFolder, current, String, () => changedFilesIn(base)), fileAt };
  }

  const tree = GitTree.at(base);
  if (!tree) {
    throw new CouldNotRun(
      `the base ${quote(base)} is neither a folder that holds schema and policies, nor a commit that git finds here`,
      "check its spelling; in a shallow clone, such as CI makes, fetch it first",
    );
  }
  const fileAt = (path: string): Source | undefined =>
    inScratch((folder) => {
      const located = tree.locate(path);
      if (located === undefined) return undefined;
      tree.copy([located], folder);
      return tryRead(join(folder, located));
    });
  return inScratch((folder) => {
    const label = (path: string): string => `${base}:${portableRelative(folder, path)}`;
    return {
      ...load(base, copyFromTree(tree, paths, folder), current, label, () => tree.changedFiles()),
      fileAt,
    };
  });
}

const tryRead = (path: string | undefined): Source | undefined =>
  path === undefined ? undefined : readSource(path, new Findings());

function inScratch<Result>(work: (folder: string) => Result): Result {
  const folder = mkdtempSync(join(tmpdir(), "avp-base-"));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The base has its own values. `--value` fills only a name that it lacks, or that is the same on both sides. */
function loadBaseStack(base: string, current: CommandModel, flags: ModelFlags): BaseModel {
  const { paths, parts: [ours] = [] } = current;
  const own = { ...flags, schema: paths.schema, policies: paths.policies ?? "", typed: undefined };
  const [{ record }] = partsOfStore(base, own, ours?.record.path);
  const given = Object.entries(flags.value ?? {}).filter(([name]) => {
    const [before, now] = [record, ours?.record].map((each) => each && identifiedValue(each, name));
    return before === undefined || before === now;
  });
  const model = reading((findings) =>
    readStackModel(base, { ...own, validation: "OFF", value: Object.fromEntries(given) }, findings, current),
  );
  for (const { record: part, files } of model.parts) {
    if (part.digest === undefined || part.digest === digestOf(part.isOwner ? model.schema : undefined, files))
      continue;
    throw new CouldNotRun(
      `the files of ${part.path} have changed since the base was synthesized, and a stack holds only their paths`,
      "synthesize the base in a checkout of its own, and give that stack's folder",
    );
  }
  return model;
}

/**
 * Returns a text for a named value. The texts of two stacks are equal only if the value is sure to be the same in
 * both.
 */
function identifiedValue({ values = {}, identities = {} }: StoreRecord, name: string): string | undefined {
  const keys = mapValues(identities, ({ key }) => key ?? randomUUID());
  return Object.hasOwn(values, name) ? withTerraformValues(values[name] ?? "", keys) : undefined;
}

/** Lists the app's files that differ between the base's checkout and this one. A folder that holds no app has none. */
function changedFilesIn(base: string): string[] {
  if (!exists(join(base, "cdktf.json"))) return [];
  const names = [base, "."].flatMap(
    (folder) => discover(folder, new Findings())?.files.map(({ name }) => name) ?? [],
  );
  const read = (path: string): string | undefined =>
    existsSync(path) ? readFileSync(path, "latin1") : undefined;
  return [...new Set(names)].filter((name) => isAppCode(name) && read(name) !== read(join(base, name)));
}

const isAppCode = (path: string): boolean =>
  !/^(cdktf\.out|dist|test)\//.test(path) && /(\.([cm]?[jt]sx?|json|ya?ml|tfvars)|(^|\/)\.env.*)$/.test(path);

function pathsInFolder(folder: string, flags: BasePaths): BasePaths {
  if (!exists(folder) || !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return {};
  return {
    schema: findIn(folder, flags.schema, "schema"),
    policies: findIn(folder, flags.policies, "policies"),
    links: findIn(folder, flags.links),
  };
}

function findIn(folder: string, path: string | undefined, ...usual: string[]): string | undefined {
  if (path === undefined) return undefined;
  const own = relative(".", path);
  const isBelow = !isAbsolute(own) && own.split(sep)[0] !== "..";
  return [...(isBelow ? [own] : []), ...usual, basename(path)].map((name) => join(folder, name)).find(exists);
}

function copyFromTree(tree: GitTree, flags: BasePaths, folder: string): BasePaths {
  const located = (["schema", "policies", "links"] as const).flatMap((part) => {
    const flag = flags[part];
    if (flag === undefined) return [];
    const path = tree.locate(flag);
    if (path !== undefined) return [[part, path] as const];
    throw new CouldNotRun(
      `${flag} is outside this repository, so git cannot say what it held`,
      "run avp from the repository that holds it, or pass a folder as --base",
    );
  });
  tree.copy(
    located.map(([, path]) => path),
    folder,
  );
  const copies = located.map(([part, path]) => [part, join(folder, path)] as const);
  return Object.fromEntries(copies.filter(([, path]) => exists(path)));
}

/** A past version cannot be corrected, so the only errors are those that stop Cedar from evaluating it. */
function load(
  base: string,
  paths: BasePaths,
  current: CommandModel,
  label: (path: string) => string,
  changedFiles: () => string[],
): BaseModel {
  if (!paths.policies && current.paths.policies)
    note(`${printable(base)} has no policies at that path, so it allows nothing.`);
  else if (!paths.schema) note(`${printable(base)} has no schema at that path, so today's is used for both.`);

  const findings = new Findings("warning");
  const schema = paths.schema ? loadSchema(paths.schema, DEFAULT_QUOTAS, findings) : current.schema;
  const written = loadPolicies({ ...paths, allowEmpty: true }, schema, findings);
  const sources = new Map<Source, Source>();
  const relabel = <Item extends Policy | Link>(item: Item): Item => {
    const { source, offset } = item.place;
    const labelled = sources.get(source) ?? new Source(label(source.path), source.text);
    sources.set(source, labelled);
    return { ...item, place: labelled.at(offset) };
  };
  const files = mapPolicies(written, (items) => items.map(relabel));
  const model = schema && withTodaysCode(schema, files, current, changedFiles);
  if (model) checkPolicies(model, undefined, { validation: "OFF", quotas: DEFAULT_QUOTAS }, findings);
  if (model && findings.errorCount === 0) return model;
  const errors = findings.diagnostics.filter(({ severity }) => severity === "error");
  // A finding about a policy already has the base's label for its file. Other findings still have the real path.
  throw new ModelError(
    errors.map((each) => (exists(each.file) ? { ...each, file: label(each.file) } : each)),
  );
}

/**
 * The base's inline policies and values could be learned only by running its code. So today's are used on both sides.
 */
function withTodaysCode(
  schema: Schema,
  files: Policies,
  current: CommandModel,
  changedFiles: () => string[],
): BaseModel {
  const [own, ...others] = current.parts ?? [];
  if (!own) return { schema, ...fillPolicies(files, current.values) };
  const taken = new Set([...files.policies, ...files.templates, ...files.links].map(({ name }) => name));
  const inline = mapPolicies(own.inline, (items) => items.filter(({ name }) => !taken.has(name)));
  const model = joinLoadedParts(schema, [{ ...own, files, inline }, ...others]);
  const amount = [inline, ...others.flatMap((each) => [each.files, each.inline])]
    .flatMap(Object.values)
    .flat().length;
  const values = Object.keys(own.record.values ?? {}).length;
  if (amount + values === 0) return model;

  const what = [amount > 0 && count(amount, "policy", "policies"), values > 0 && count(values, "value")]
    .filter(Boolean)
    .join(" and ");
  const cure = "To compare those too, give a synthesized stack's folder as --base";
  note(`warning: the app's code adds ${what}, taken as the same on both sides. ${cure}`);
  const ownPaths = Object.values(current.paths).flatMap((path) => (path ? resolve(path) : []));
  const otherPaths = others.flatMap(({ record }) => (record.policies ? resolve(record.policies) : []));
  const isBelow = (paths: readonly string[], file: string): boolean =>
    paths.some((path) => `${resolve(file)}${sep}`.startsWith(path + sep));
  const [changed] = changedFiles().filter(
    (file) => isBelow(otherPaths, file) || (isAppCode(file) && !isBelow(ownPaths, file)),
  );
  return changed
    ? {
        ...model,
        doubt: `${changed} has changed, so the base's code may not have added the same ${what}. ${cure}`,
      }
    : model;
}

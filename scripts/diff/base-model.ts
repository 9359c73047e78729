/** Loads the model that `--base DIR|GIT-REF` names. */

import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, isAbsolute, join, relative, sep } from "node:path";
import { Option } from "commander";
import { portableRelative } from "../../model/files/discover";
import { Source } from "../../model/files/source";
import { Findings, ModelError } from "../../model/findings";
import type { Model } from "../../model/model";
import { checkPolicies } from "../../model/policies/check-policies";
import { fillPolicies } from "../../model/policies/fill-values";
import { loadPolicies } from "../../model/policies/load-policies";
import { joinPolicies, type Link, type Policies, type Policy } from "../../model/policies/policy-set";
import { loadSchema } from "../../model/schema/load-schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { count, printable, quote } from "../../model/text";
import { STACK_FILE } from "../aws/stacks";
import { CouldNotRun } from "../cli/failure";
import { type CommandModel, reading, readModel } from "../cli/inputs";
import { note } from "../output/terminal";
import { exists } from "../output/write-files";
import { GitTree } from "./git-tree";

/** Each is absent where the base has nothing there. */
type BasePaths = Partial<Record<"schema" | "policies" | "links", string>>;

export function baseOption(): Option {
  return new Option(
    "--base <dir|git-ref>",
    "the model to compare with: a folder, a synthesized stack's folder, or a commit of this repository",
  );
}

export function proofOption(): Option {
  return new Option("--no-proof", "compare on the known entities alone, and not over all possible data");
}

/**
 * The model in a folder or a commit, at the paths of today's. A base from before there
 * were policies has none, and one with no schema borrows `current`'s.
 */
export function loadBaseModel(base: string, current: CommandModel): Model {
  const { paths } = current;
  if (exists(join(base, STACK_FILE)))
    return reading((findings) =>
      readModel(
        { ...paths, policies: paths.policies ?? "", validation: "OFF", stack: base, value: current.values },
        findings,
      ),
    );
  const inFolder = pathsInFolder(base, paths);
  if (inFolder.schema ?? inFolder.policies) return load(base, inFolder, current, (path) => path);

  const tree = GitTree.at(base);
  if (!tree) {
    throw new CouldNotRun(
      `the base ${quote(base)} is neither a folder that holds schema and policies, nor a commit that git finds here`,
      "check its spelling; in a shallow clone, such as CI makes, fetch it first",
    );
  }
  const folder = mkdtempSync(join(tmpdir(), "avp-base-"));
  try {
    const label = (path: string): string => `${base}:${portableRelative(folder, path)}`;
    return load(base, copyFromTree(tree, paths, folder), current, label);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function pathsInFolder(folder: string, flags: BasePaths): BasePaths {
  if (!exists(folder) || !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return {};
  const find = (flag: string | undefined, ...usual: string[]): string | undefined => {
    if (flag === undefined) return undefined;
    const own = relative(".", flag);
    const isBelow = !isAbsolute(own) && own.split(sep)[0] !== "..";
    const names = [...(isBelow ? [own] : []), ...usual, basename(flag)];
    return names.map((name) => join(folder, name)).find(exists);
  };
  return {
    schema: find(flags.schema, "schema"),
    policies: find(flags.policies, "policies"),
    links: find(flags.links),
  };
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

/** What is past cannot be fixed, so only what stops Cedar from evaluating it is an error. */
function load(base: string, paths: BasePaths, current: CommandModel, label: (path: string) => string): Model {
  if (!paths.policies && current.paths.policies)
    note(`${printable(base)} has no policies at that path, so it allows nothing.`);
  else if (!paths.schema) note(`${printable(base)} has no schema at that path, so today's is used for both.`);

  const findings = new Findings("warning");
  const schema = paths.schema ? loadSchema(paths.schema, DEFAULT_QUOTAS, findings) : current.schema;
  const set = fillPolicies(loadPolicies({ ...paths, allowEmpty: true }, schema, findings), current.values);
  const shared = sharedWithBase(current, set);
  checkPolicies(
    joinPolicies([set, shared]),
    undefined,
    { validation: "OFF", quotas: DEFAULT_QUOTAS },
    findings,
  );
  if (!schema || findings.errorCount > 0) {
    const errors = findings.diagnostics.filter(({ severity }) => severity === "error");
    throw new ModelError(errors.map((each) => ({ ...each, file: label(each.file) })));
  }

  const sources = new Map<Source, Source>();
  const relabel = <Item extends Policy | Link>(item: Item): Item => {
    const { source, offset } = item.place;
    const labelled = sources.get(source) ?? new Source(label(source.path), source.text);
    sources.set(source, labelled);
    return { ...item, place: labelled.at(offset) };
  };
  const labelled = {
    policies: set.policies.map(relabel),
    templates: set.templates.map(relabel),
    links: set.links.map(relabel),
  };
  return { schema, ...joinPolicies([labelled, shared]) };
}

/** Only running the app's code as it was could say what it declared, so today's stands on both sides. */
function sharedWithBase({ fromStack = joinPolicies([]) }: CommandModel, inFiles: Policies): Policies {
  const taken = new Set(
    [...inFiles.policies, ...inFiles.templates, ...inFiles.links].map(({ name }) => name),
  );
  const isFree = ({ name }: Policy | Link): boolean => !taken.has(name);
  const shared = {
    policies: fromStack.policies.filter(isFree),
    templates: fromStack.templates.filter(isFree),
    links: fromStack.links.filter(isFree),
  };
  const amount = Object.values(shared).flat().length;
  if (amount > 0)
    note(
      `warning: the app's code adds ${count(amount, "policy", "policies")}, taken as the same on both sides. To compare those too, give a synthesized stack's folder as --base`,
    );
  return shared;
}

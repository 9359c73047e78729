/** Reads policies, templates and links from files. */

import { existsSync, realpathSync } from "node:fs";
import { basename } from "node:path";
import {
  asText,
  type DataMap,
  type DataPath,
  describeValue,
  isAbsent,
  isMap,
  type Report,
  readFields,
} from "../data";
import { asUid } from "../entities/read-values";
import { parseUid, qualifyUid, uidHint } from "../entities/references";
import { discover, type FoundFile, isDataExtension, stemOf, warnOfSkippedFiles } from "../files/discover";
import { readDocument, reporter } from "../files/document";
import { readSource } from "../files/read-text";
import { type Document, type Place, type Source, wholeFile } from "../files/source";
import type { Findings } from "../findings";
import type { Schema } from "../schema/schema";
import { quote } from "../text";
import type { EntityUid } from "../uid";
import { parseSources } from "./parse-policies";
import { nameStatements } from "./policy-names";
import { type Link, type Policies, type Policy, SLOTS, type Slot, toPolicies } from "./policy-set";

export interface PolicyPaths {
  readonly policies?: string;
  /** A links file or folder, which is read instead of the links files in the policies folder. */
  readonly links?: string;
  /** Whether `policies` may be missing, or hold no policy. */
  readonly allowEmpty?: boolean;
}

const POLICY_TEXT = /^\s*(@\w+\s*\(.*\)\s*)?(permit|forbid)\s*(\(|$)|"effect"\s*:\s*"(permit|forbid)"/;
/** Matches a policy inside a JSON or YAML string, where a line break appears as an escape. */
const POLICY_IN_DATA = /(permit|forbid)(\s|\\[nrt]){0,40}\((\s|\\[nrt]){0,40}(principal\b|$)/g;
const SAVE_AS_CEDAR = "save it as Cedar text, in a file that ends in .cedar";
const LINKS_FORM = "write a map of name to {template, principal, resource}";
const LINKS_TEXT = /(^|[{,])\s*"?template(_id)?"?\s*:/;
const CLI_LINKS_TEXT = /(^|[{,])\s*"template_id"\s*:/;
const USE_AS_LINKS = "rename it to links.json, or name it with --links (the links prop). It is read as it is";

const isData = ({ extension }: FoundFile): boolean => isDataExtension(extension);
const isLinksFile = (file: FoundFile): boolean => isData(file) && /^links$/i.test(basename(stemOf(file)));

/** Reads policies, templates and links. `checkPolicies` says whether they are right. */
export function loadPolicies(paths: PolicyPaths, schema: Schema | undefined, findings: Findings): Policies {
  const errorsBefore = findings.errorCount;
  const { policies: root, allowEmpty } = paths;
  const listing =
    root === undefined || (allowEmpty && !existsSync(root)) ? undefined : discover(root, findings);
  const isPolicyFile = ({ extension }: FoundFile): boolean => !listing?.isFolder || extension === ".cedar";
  const files = listing?.files ?? [];

  const statements = loadFiles(files.filter(isPolicyFile), findings);
  if (root !== undefined && statements.length === 0 && !allowEmpty && findings.errorCount === errorsBefore) {
    const hint = "check the path; if it is meant to be empty, set allowEmpty (or pass --allow-empty)";
    findings.error(
      wholeFile(root),
      "there is no policy here, which would remove every policy from the store",
      hint,
    );
  }

  const others = files.filter((file) => !isPolicyFile(file));
  const linkFiles =
    paths.links === undefined ? others.filter(isLinksFile) : listLinkFiles(paths.links, findings);
  const read = new Set(linkFiles.map(({ path }) => realpathSync(path)));
  const skipped = others.filter(({ path }) => !read.has(realpathSync(path)));
  const withPolicies = warnOfSkippedPolicies(skipped, "a policy", findings);
  const candidates = skipped.filter((file) => !withPolicies.includes(file));
  const warnOfLinks = (some: FoundFile[], looksLike: RegExp, what: string, cure: string): FoundFile[] => {
    const hint = paths.links === undefined ? cure : `links are read from ${paths.links} alone`;
    return warnOfSkippedFiles(some, looksLike, what, hint, findings);
  };
  // The Cedar CLI's samples call this file `linked`, with no extension.
  const fromCli = warnOfLinks(candidates, CLI_LINKS_TEXT, "a template link of the Cedar CLI", USE_AS_LINKS);
  const mayHoldLinks = candidates.filter((file) => isData(file) && !fromCli.includes(file));
  warnOfLinks(mayHoldLinks, LINKS_TEXT, "a template link", `call it links.yaml, and ${LINKS_FORM}`);

  const links = linkFiles.flatMap(({ path }) => readLinks(readDocument(path, findings), schema, findings));
  return toPolicies(statements, links);
}

/** Reads a file or folder that holds only statements. `what` is their name in messages, such as "invariant". */
export function loadStatements(root: string, what: string, findings: Findings): Policy[] {
  const errorsBefore = findings.errorCount;
  const { files = [], isFolder } = discover(root, findings) ?? {};
  const isCedar = ({ extension }: FoundFile): boolean => !isFolder || extension === ".cedar";
  const statements = loadFiles(files.filter(isCedar), findings);
  warnOfSkippedPolicies(
    files.filter((file) => !isCedar(file)),
    `an ${what}`,
    findings,
  );
  if (statements.length === 0 && findings.errorCount === errorsBefore)
    findings.error(wholeFile(root), `there is no ${what} here`, "check the path, or add a .cedar file");
  return statements;
}

/** Returns the files that it warned of. */
function warnOfSkippedPolicies(files: readonly FoundFile[], what: string, findings: Findings): FoundFile[] {
  const warn = (some: readonly FoundFile[], looksLike: RegExp): FoundFile[] =>
    warnOfSkippedFiles(some, looksLike, what, SAVE_AS_CEDAR, findings);
  const plain = warn(files, POLICY_TEXT);
  return [
    ...plain,
    ...warn(
      files.filter((file) => isData(file) && !plain.includes(file)),
      POLICY_IN_DATA,
    ),
  ];
}

function loadFiles(files: readonly FoundFile[], findings: Findings): Policy[] {
  const read = files.flatMap((file) => {
    const source = findings.overflowing ? undefined : readSource(file.path, findings);
    return source && !reportsJson(source, findings) ? [{ source, stem: stemOf(file) }] : [];
  });
  const parsed = parseSources(
    read.map(({ source }) => source),
    findings,
  );
  return read.flatMap(({ source, stem }) => nameStatements(parsed.get(source) ?? [], stem, findings));
}

/** Reports a policy file that holds JSON, of which Cedar would say only that a bracket is unexpected. */
function reportsJson(source: Source, findings: Findings): boolean {
  if (!/^\s*(\[\s*)?\{\s*"/.test(source.text)) return false;
  if (!source.text.includes('"template_id"'))
    findings.error(source.at(0), "this is JSON, not Cedar text", SAVE_AS_CEDAR);
  else findings.error(source.at(0), "this is the Cedar CLI's list of links, not policies", USE_AS_LINKS);
  return true;
}

function listLinkFiles(path: string, findings: Findings): readonly FoundFile[] {
  const listing = discover(path, findings);
  const files = listing?.files.filter((file) => !listing.isFolder || isData(file)) ?? [];
  if (listing && files.length === 0) {
    findings.error(wholeFile(path), "this folder holds no links file", "add a .yaml or .json file");
  }
  return files;
}

/** Reads a map of name to `{template, principal, resource}`, or the list that the Cedar CLI writes. */
export function readLinks(
  document: Document | undefined,
  schema: Schema | undefined,
  findings: Findings,
): Link[] {
  if (!document || isAbsent(document.value)) return [];
  const report = reporter(document, findings);
  const misshapen = describeMisshapen(document.value);
  if (misshapen) return report([], misshapen, LINKS_FORM) ?? [];
  const entries = Array.isArray(document.value)
    ? document.value.map((entry, index) => ({ step: index, fields: fromCedarCli(entry, [index], report) }))
    : isMap(document.value) &&
      Object.entries(document.value).map(([name, entry]) => {
        const fields = readFields(entry, ["template", ...SLOTS], [name], report);
        return { step: name, fields: fields && { ...fields, name } };
      });
  if (!entries) return report([], `expected links, found ${describeValue(document.value)}`, LINKS_FORM) ?? [];
  return entries.flatMap(({ step, fields }) => {
    const below: Report = (rest, message, hint) => report([step, ...rest], message, hint);
    return (fields && readLink(fields, document.placeOf([step]), schema, below)) ?? [];
  });
}

/** Names the common mistakes in a links file's shape, which would otherwise draw a vague error for each key. */
function describeMisshapen(value: unknown): string | undefined {
  const isLink = (each: unknown): boolean => isMap(each) && asText(each.template) !== undefined;
  if (isLink(value)) return "this link has no name";
  if (Array.isArray(value))
    return value.some(isLink) ? "these links are a list, so they have no names" : undefined;
  const holdsLinks = (inner: unknown): boolean =>
    (Array.isArray(inner) || isMap(inner)) && Object.values(inner).some(isLink);
  const [key] = Object.entries(isMap(value) ? value : {}).find(([, inner]) => holdsLinks(inner)) ?? [];
  return key === undefined ? undefined : `the links are under ${quote(key)}, and must be at the top`;
}

function fromCedarCli(entry: unknown, path: DataPath, report: Report): DataMap | undefined {
  const fields = readFields(entry, ["template_id", "link_id", "args"], path, report);
  const args =
    fields && readFields(fields.args ?? {}, ["?principal", "?resource"], [...path, "args"], report);
  if (!fields || !args) return undefined;
  const { link_id: name, template_id: template } = fields;
  return { name, template, principal: args["?principal"], resource: args["?resource"] };
}

/** Reads one link from its `name`, `template`, `principal` and `resource`. */
export function readLink(
  fields: DataMap,
  place: Place,
  schema: Schema | undefined,
  report: Report,
): Link | undefined {
  const [name, template] = [asText(fields.name), asText(fields.template)];
  if (name === undefined) return report([], "this link has no name", 'give it a "link_id"');
  if (template === undefined) return report([], "this link names no template", "add the template's name");
  const given = SLOTS.filter((slot) => !isAbsent(fields[slot]));
  const values = given.map((slot) => [slot, readSlot(fields[slot], slot, schema, report)] as const);
  if (values.some(([, uid]) => !uid)) return undefined;
  return { name: name.normalize(), template: template.normalize(), ...Object.fromEntries(values), place };
}

function readSlot(
  value: unknown,
  slot: Slot,
  schema: Schema | undefined,
  report: Report,
): EntityUid | undefined {
  const text = asText(value);
  const uid = text === undefined ? asUid(value) : parseUid(text);
  if (uid) return qualifyUid(uid, schema?.entityTypes.keys() ?? [], [slot], report);
  const hint = uidHint(text ?? "") ?? 'write it with its type, as in MyApp::User::"alice"';
  return report([slot], `the ${slot} must be an entity, not ${describeValue(value)}`, hint);
}

/** Reads stages.yaml, which says where each stage of FinancialApp is deployed. */

// biome-ignore-all lint/style/noRestrictedImports: stages.yaml is checked by the same reader as every other file, which the package does not export.

import { existsSync } from "node:fs";
import {
  asText,
  type DataMap,
  type DataPath,
  describeValue,
  isAbsent,
  isMap,
  Literal,
  type Report,
  readFields,
} from "../model/data";
import { readDocument, reporter } from "../model/files/document";
import { Findings } from "../model/findings";

export interface Stage {
  readonly name: string;
  readonly account?: string;
  readonly region?: string;
  /** The ARN of a role to assume. */
  readonly role?: string;
  readonly tags?: Readonly<Record<string, string>>;
  readonly state?: StateBackend;
  readonly isProtected: boolean;
}

interface StateBackend {
  readonly bucket: string;
  readonly key?: string;
  readonly region?: string;
  readonly role?: string;
  readonly lockTable?: string;
}

const DEFAULT_FILE = "stages.yaml";
const STAGE_KEYS = ["account", "region", "role", "tags", "state", "protected"];
const STATE_KEYS = ["bucket", "key", "region", "role", "lockTable"];

const FORMS = {
  account: [/^\d{12}$/, "12 digits"],
  region: [/^[a-z]+(-[a-z]+)+-\d+$/, "a region such as eu-west-1"],
  role: [/^arn:[\w-]+:iam::\d{12}:role\/[\w+=,.@/-]+$/, "the ARN of a role"],
  bucket: [/^[a-z0-9][a-z0-9.-]{2,62}$/, "the name of an S3 bucket"],
  key: [/^[\w./-]+$/, "a path in the bucket"],
  lockTable: [/^[\w.-]{3,255}$/, "the name of a DynamoDB table"],
} as const;

const TAG_TEXT = /^[\p{L}\p{Z}\p{N}_.:/=+@-]*$/u;

/** Returns the stage with this name. Without a file, the only stage is `dev`, in the caller's own account. */
export function readStage(name = "dev", path = process.env.STAGES_FILE ?? DEFAULT_FILE): Stage {
  const isGiven = path !== "" && (path !== DEFAULT_FILE || existsSync(path));
  const stages = isGiven ? readStages(path) : [{ name: "dev", isProtected: false }];
  const stage = stages.find((each) => each.name === name);
  if (stage) return stage;
  const known = stages.map((each) => each.name).join(", ") || "none";
  throw new Error(
    `Unknown stage ${JSON.stringify(name)}. Known stages: ${known}. Set STAGE, or add it to ${path || DEFAULT_FILE}.`,
  );
}

/** Throws every mistake in the file at once. */
function readStages(path: string): Stage[] {
  const findings = new Findings();
  const document = readDocument(path, findings);
  const report = document && reporter(document, findings);
  const stages = report
    ? entriesOf(document.value, [], report).map(([name, stage]) => toStage(name, stage, report))
    : [];
  findings.throwIfErrors();
  return stages;
}

function toStage(name: string, given: unknown, report: Report): Stage {
  if (!/^[a-z0-9][a-z0-9-]{0,19}$/.test(name)) {
    report([name], "this cannot be the name of a stage", "use up to 20 small letters, digits and hyphens");
  }
  const fields = (!isAbsent(given) && readFields(given, STAGE_KEYS, [name], report)) || {};
  const { account, region, role } = readTexts(fields, [name], report);
  if (account && role && !role.includes(`::${account}:`)) {
    report([name, "role"], `this role is not in the stage's account, ${account}`, "correct one of the two");
  }
  const flag =
    fields.protected instanceof Literal ? fields.protected.value : (fields.protected ?? name === "prod");
  if (typeof flag !== "boolean") {
    report(
      [name, "protected"],
      `expected true or false, found ${describeValue(fields.protected)}`,
      "write one of the two",
    );
  }
  const tags = readTags(fields.tags, [name, "tags"], report);
  const state = readState(fields.state, [name, "state"], report);
  return { name, account, region, role, tags, state, isProtected: flag === true };
}

function readState(given: unknown, path: DataPath, report: Report): StateBackend | undefined {
  const fields = !isAbsent(given) && readFields(given, STATE_KEYS, path, report);
  if (!fields) return undefined;
  const { bucket, ...rest } = readTexts(fields, path, report);
  return bucket === undefined
    ? report(path, "the state has no bucket", "add bucket: NAME")
    : { bucket, ...rest };
}

/** A key that is present must have a valid value, because an empty `account:` would allow every account. */
function readTexts(
  fields: DataMap,
  path: DataPath,
  report: Report,
): Partial<Record<keyof typeof FORMS, string>> {
  const entries = Object.entries(FORMS).flatMap(([key, [pattern, expected]]) => {
    if (!(key in fields)) return [];
    const text = asText(fields[key]) ?? "";
    if (!pattern.test(text))
      report([...path, key], `${key} cannot be ${describeValue(fields[key])}`, `write ${expected}`);
    return [[key, text]];
  });
  return Object.fromEntries(entries);
}

function readTags(given: unknown, path: DataPath, report: Report): Record<string, string> {
  const entries = entriesOf(given, path, report).map(([key, value]) => {
    const text = asText(value);
    if (text === undefined || !TAG_TEXT.test(key + text)) {
      report([...path, key], "AWS does not take this tag", "use letters, digits, spaces and _ . : / = + - @");
    }
    return [key, text];
  });
  return Object.fromEntries(entries);
}

function entriesOf(given: unknown, path: DataPath, report: Report): [string, unknown][] {
  if (isMap(given)) return Object.entries(given);
  if (!isAbsent(given))
    report(path, `expected a map, found ${describeValue(given)}`, "see stages.example.yaml");
  return [];
}

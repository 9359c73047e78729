/** Reads stages.yaml, which says where each stage of FinancialApp is deployed. */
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
import { printable } from "../model/text";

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

export interface StateBackend {
  readonly bucket: string;
  readonly key?: string;
  readonly region?: string;
  readonly role?: string;
  readonly lockTable?: string;
}

const DEFAULT_FILE = "stages.yaml";

const FORMS = {
  account: [/^\d{12}$/, "12 digits"],
  region: [/^[a-z]+(-[a-z]+)+-\d+$/, "a region such as eu-west-1"],
  role: [/^arn:[\w-]+:iam::\d{12}:role\/[\w+=,.@/-]+$/, "the ARN of a role"],
  bucket: [/^[a-z0-9][a-z0-9.-]{2,62}$/, "the name of an S3 bucket"],
  key: [/^[\w./-]+$/, "a path in the bucket"],
  lockTable: [/^[\w.-]{3,255}$/, "the name of a DynamoDB table"],
} as const;

const TAG_TEXT = /^[\p{L}\p{Z}\p{N}_.:/=+@-]*$/u;

/** The stage with this name. Without a file there is one, `dev`, in the caller's own account. */
export function readStage(name = "dev", path = process.env.STAGES_FILE ?? DEFAULT_FILE): Stage {
  const isGiven = path !== "" && (path !== DEFAULT_FILE || existsSync(path));
  const stages = isGiven ? readStages(path) : [{ name: "dev", isProtected: false }];
  const stage = stages.find((each) => each.name === name);
  if (stage) return stage;
  const known = stages.map((each) => each.name).join(", ") || "none";
  throw new Error(
    `Unknown stage "${printable(name)}". Known stages: ${known}. Set STAGE, or add it to ${path || DEFAULT_FILE}.`,
  );
}

function readStages(path: string): Stage[] {
  const findings = new Findings();
  const document = readDocument(path, findings);
  const stages = document ? entriesOf(document.value, [], reporter(document, findings)) : [];
  const read = stages.map(([name, value]) => document && toStage(name, value, reporter(document, findings)));
  findings.throwIfErrors();
  return read.flatMap((stage) => stage ?? []);
}

function toStage(name: string, value: unknown, report: Report): Stage | undefined {
  if (!/^[a-z0-9][a-z0-9-]{0,19}$/.test(name)) {
    return report(
      [name],
      "this cannot be the name of a stage",
      "use up to 20 small letters, digits and hyphens",
    );
  }
  const keys = ["account", "region", "role", "tags", "state", "protected"];
  const fields = readFields(value ?? {}, keys, [name], report);
  if (!fields) return undefined;
  const { account, region, role } = readTexts(fields, [name], report);
  if (account && role && !role.includes(`::${account}:`)) {
    report([name, "role"], `this role is not in the stage's account, ${account}`, "correct one of the two");
  }
  const isProtected =
    fields.protected instanceof Literal ? fields.protected.value : (fields.protected ?? name === "prod");
  if (typeof isProtected !== "boolean") {
    return report([name, "protected"], `expected true or false, found ${describeValue(fields.protected)}`);
  }
  const tags = readTags(fields.tags, [name, "tags"], report);
  return {
    name,
    account,
    region,
    role,
    tags,
    state: readState(fields.state, [name, "state"], report),
    isProtected,
  };
}

function readState(value: unknown, path: DataPath, report: Report): StateBackend | undefined {
  const fields = isAbsent(value)
    ? undefined
    : readFields(value, ["bucket", "key", "region", "role", "lockTable"], path, report);
  if (!fields) return undefined;
  if (fields.bucket === undefined) return report(path, "the state has no bucket", "add bucket: NAME");
  const { bucket = "", ...rest } = readTexts(fields, path, report);
  return { bucket, ...rest };
}

/** A key that is there must be right: an empty `account:` would otherwise allow every account. */
function readTexts(
  fields: DataMap,
  path: DataPath,
  report: Report,
): Partial<Record<keyof typeof FORMS, string>> {
  const entries = Object.entries(FORMS).flatMap(([key, [pattern, expected]]) => {
    if (fields[key] === undefined) return [];
    const text = asText(fields[key]) ?? "";
    if (!pattern.test(text))
      report([...path, key], `${key} cannot be ${describeValue(fields[key])}`, `write ${expected}`);
    return [[key, text]];
  });
  return Object.fromEntries(entries);
}

function readTags(value: unknown, path: DataPath, report: Report): Record<string, string> {
  const tags = entriesOf(value, path, report).map(([key, tag]) => {
    const text = asText(tag);
    if (text === undefined || !TAG_TEXT.test(key + text)) {
      report([...path, key], "AWS does not take this tag", "use letters, digits, spaces and _ . : / = + - @");
    }
    return [key, text];
  });
  return Object.fromEntries(tags);
}

function entriesOf(value: unknown, path: DataPath, report: Report): [string, unknown][] {
  if (isAbsent(value)) return [];
  if (isMap(value)) return Object.entries(value);
  return report(path, `expected a map, found ${describeValue(value)}`, "see stages.example.yaml") ?? [];
}

/** Reads stages.yaml, which says where each stage of FinancialApp is deployed. */

import { existsSync } from "node:fs";
import { readSettings, type Setting } from "./settings-file";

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
  const stages = isGiven
    ? readSettings(path, (file) => file.entries().map(([key, stage]) => toStage(key, stage)))
    : [{ name: "dev", isProtected: false }];
  const stage = stages.find((each) => each.name === name);
  if (stage) return stage;
  const known = stages.map((each) => each.name).join(", ") || "none";
  throw new Error(
    `Unknown stage ${JSON.stringify(name)}. Known stages: ${known}. Set STAGE, or add it to ${path || DEFAULT_FILE}.`,
  );
}

function toStage(name: string, stage: Setting): Stage {
  if (!/^[a-z0-9][a-z0-9-]{0,19}$/.test(name)) {
    stage.refuse("this cannot be the name of a stage", "use up to 20 small letters, digits and hyphens");
  }
  const fields = stage.fields(["account", "region", "role", "tags", "state", "protected"]);
  const { account, region, role } = readTexts(fields);
  if (account && role && !role.includes(`::${account}:`)) {
    fields.role?.refuse(`this role is not in the stage's account, ${account}`, "correct one of the two");
  }
  const isProtected = fields.protected?.flag() ?? name === "prod";
  return {
    name,
    account,
    region,
    role,
    tags: readTags(fields.tags),
    state: readState(fields.state),
    isProtected,
  };
}

function readState(state: Setting | undefined): StateBackend | undefined {
  if (!state || state.isEmpty) return undefined;
  const { bucket, ...rest } = readTexts(state.fields(["bucket", "key", "region", "role", "lockTable"]));
  return bucket === undefined
    ? state.refuse("the state has no bucket", "add bucket: NAME")
    : { bucket, ...rest };
}

/** A key that is there must be right: an empty `account:` would otherwise allow every account. */
function readTexts(fields: Partial<Record<string, Setting>>): Partial<Record<keyof typeof FORMS, string>> {
  const entries = Object.entries(FORMS).flatMap(([key, [pattern, expected]]) => {
    const field = fields[key];
    if (!field) return [];
    if (!pattern.test(field.text ?? ""))
      field.refuse(`${key} cannot be ${field.description}`, `write ${expected}`);
    return [[key, field.text ?? ""]];
  });
  return Object.fromEntries(entries);
}

function readTags(tags: Setting | undefined): Record<string, string> {
  const entries = (tags?.entries() ?? []).map(([key, tag]) => {
    if (tag.text === undefined || !TAG_TEXT.test(key + tag.text)) {
      tag.refuse("AWS does not take this tag", "use letters, digits, spaces and _ . : / = + - @");
    }
    return [key, tag.text];
  });
  return Object.fromEntries(entries);
}

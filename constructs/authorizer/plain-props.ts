/** Checks those of an authorizer's props that need neither the schema nor the policies. */
import { Token } from "cdktf";
import { type Config, TABLE_KEY } from "../../model/authorizer/handler-config";
import { isMap, type Report, readFields } from "../../model/data";
import type { PropChecks } from "../terraform/synth-checks";
import { holdsValue } from "../terraform/terraform-text";
import type { AuthorizerProps } from "./authorizer-props";

/** The handler's own, and those that API Gateway keeps for itself. */
const TAKEN_NAMES = [
  "principal",
  "principalId",
  "action",
  "resource",
  "resourceId",
  "claims",
  "integrationLatency",
];

export function readBackendValues(input: unknown, report: Report): Config["passToBackend"] {
  if (!isMap(input))
    return report([], "expected a map", 'write it as in { email: { claim: "email" } }') ?? {};
  for (const [name, source] of Object.entries(input)) {
    if (TAKEN_NAMES.includes(name) || !/^\w+$/.test(name))
      report([name], "this name is taken, or has more than letters, digits and _", "choose another");
    const values = Object.values(
      readFields(source, ["claim", "context"], [name], report) ?? { refused: "already" },
    );
    if (values.length !== 1 || typeof values[0] !== "string" || holdsValue(values[0]))
      report([name], "expected the name of one claim or one context field");
  }
  return input as Config["passToBackend"];
}

/** Only a table that this app declares shows its keys. */
export function checkTable(table: object | undefined, report: Report): void {
  const { hashKeyInput = TABLE_KEY, rangeKeyInput } = (table ?? {}) as Record<string, string | undefined>;
  if (rangeKeyInput === undefined && (hashKeyInput === TABLE_KEY || holdsValue(hashKeyInput))) return;
  report([], `its only key must be "${TABLE_KEY}"`, `set hashKey: "${TABLE_KEY}", and no rangeKey`);
}

const RETENTIONS = [
  0, 1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

/** `mayBeToken` is false for what the handler's file holds, which is written before Terraform runs. */
const NUMBERS = {
  maxDepth: { otherwise: 10, least: 0, most: 99, mayBeToken: false },
  cacheSeconds: { otherwise: 0, least: 0, most: 3600, mayBeToken: false },
  notBeforeLeewaySeconds: { otherwise: 5, least: 0, most: 300, mayBeToken: false },
  keyGraceSeconds: { otherwise: 0, least: 0, most: 86_400, mayBeToken: false },
  memorySize: { otherwise: 512, least: 128, most: 10_240, mayBeToken: true },
  timeoutSeconds: { otherwise: 5, least: 1, most: 900, mayBeToken: true },
  logRetentionDays: { otherwise: 90, least: 0, most: 3653, mayBeToken: true },
};

export type Limits = Readonly<Record<keyof typeof NUMBERS, number>>;

/** The numbers among the props, with their defaults. */
export function readLimits(props: AuthorizerProps, checks: PropChecks): Limits {
  const entries = Object.entries(NUMBERS).map(([name, { otherwise, least, most, mayBeToken }]) => {
    const value = props[name as keyof Limits] ?? otherwise;
    const refuse = (message: string, hint?: string): undefined => checks.about(name)([], message, hint);
    if (Token.isUnresolved(value)) {
      if (!mayBeToken) refuse("it cannot be a Terraform value", "use a fixed number");
    } else if (!Number.isInteger(value) || value < least || value > most) {
      refuse(`expected a whole number from ${least} to ${most}, found ${value}`);
    } else if (name === "logRetentionDays" && !RETENTIONS.includes(value)) {
      refuse(`CloudWatch cannot keep logs for ${value} days`, `it takes ${RETENTIONS.join(", ")}`);
    }
    return [name, value];
  });
  return Object.fromEntries(entries);
}

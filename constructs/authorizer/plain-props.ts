/** Checks those of an authorizer's props that need neither the schema nor the policies. */
import { Token } from "cdktf";
import { type Config, TABLE_KEY } from "../../model/authorizer/handler-config";
import { readFlag } from "../../model/authorizer/read-principal";
import { mapValues } from "../../model/collections";
import { isMap, type Report, readFields } from "../../model/data";
import { DEFAULT_POLICY_AGE_SECONDS } from "../../model/service-rules";
import type { PropChecks, PropNames } from "../terraform/synth-checks";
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

export function readBackendValues(
  input: unknown,
  isUnenforced: boolean,
  report: Report,
): Config["passToBackend"] {
  if (!isMap(input))
    return report([], "expected a map", 'write it as in { email: { claim: "email" } }') ?? {};
  for (const [name, source] of Object.entries(input)) {
    if (
      TAKEN_NAMES.includes(name) ||
      (isUnenforced && ["enforced", "decision"].includes(name)) ||
      !/^\w+$/.test(name)
    )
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

/** Each setting's default, and for a number its range. Only those of the function itself can wait for Terraform. */
const SETTINGS = {
  enforce: { otherwise: true },
  logInputs: { otherwise: false },
  localDecisions: { otherwise: false },
  strictEntities: { otherwise: false },
  maxDepth: { otherwise: 10, least: 0, most: 99 },
  cacheSeconds: { otherwise: 0, least: 0, most: 3600 },
  notBeforeLeewaySeconds: { otherwise: 5, least: 0, most: 300 },
  keyGraceSeconds: { otherwise: 0, least: 0, most: 86_400 },
  maxPolicyAgeSeconds: { otherwise: DEFAULT_POLICY_AGE_SECONDS, least: 1, most: 3600 },
  memorySize: { otherwise: 512, least: 128, most: 10_240, mayBeToken: true },
  timeoutSeconds: { otherwise: 5, least: 1, most: 900, mayBeToken: true },
  logRetentionDays: { otherwise: 90, least: 0, most: 3653, mayBeToken: true },
};

export type AuthorizerSettings = {
  readonly [Name in keyof typeof SETTINGS]: NonNullable<AuthorizerProps[Name]>;
};

export const PROPS: PropNames<AuthorizerProps> = {
  ...{
    store: true,
    tokens: true,
    principal: true,
    routes: true,
    entityTable: true,
    acceptGaps: true,
    otherPolicies: true,
  },
  ...{ handlerFile: true, passToBackend: true, functionName: true, provider: true, movedFrom: true },
  ...mapValues(SETTINGS, () => true as const),
};

/** The switches and numbers among the props, with their defaults. */
export function readSettings(props: AuthorizerProps, checks: PropChecks): AuthorizerSettings {
  return mapValues(SETTINGS, (rule, name) => {
    const value = props[name] ?? rule.otherwise;
    const refuse = (message: string, hint?: string): undefined => checks.about(name)([], message, hint);
    if (!("least" in rule)) return readFlag(value, [], { report: checks.about(name) }) ?? rule.otherwise;
    if (Token.isUnresolved(value)) {
      if (!("mayBeToken" in rule)) refuse("it cannot be a Terraform value", "use a fixed number");
    } else if (
      typeof value !== "number" ||
      !Number.isInteger(value) ||
      value < rule.least ||
      value > rule.most
    ) {
      refuse(`expected a whole number from ${rule.least} to ${rule.most}, found ${value}`);
    } else if (name === "logRetentionDays" && !RETENTIONS.includes(value)) {
      refuse(`CloudWatch cannot keep logs for ${value} days`, `it takes ${RETENTIONS.join(", ")}`);
    }
    return value;
  }) as AuthorizerSettings;
}

/** The settings that the handler reads, and that so go into its zip. */
export function handlerSettings({
  memorySize: _memory,
  timeoutSeconds: _timeout,
  logRetentionDays: _retention,
  ...rest
}: AuthorizerSettings) {
  return rest;
}

export function changedSettings(settings: AuthorizerSettings): string[] {
  return Object.entries(SETTINGS).flatMap(([name, { otherwise }]) =>
    settings[name as keyof AuthorizerSettings] === otherwise ? [] : name,
  );
}

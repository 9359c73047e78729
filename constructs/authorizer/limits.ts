import { Token } from "cdktf";
import type { Checks } from "../terraform/synth-checks";
import type { AuthorizerProps } from "./authorizer-props";

const RETENTIONS = [
  0, 1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

/** `mayBeToken` is false for what the handler's file holds, which is written before Terraform runs. */
const NUMBERS = {
  maxDepth: { otherwise: 10, least: 0, most: 99, mayBeToken: false },
  cacheSeconds: { otherwise: 0, least: 0, most: 3600, mayBeToken: false },
  memorySize: { otherwise: 512, least: 128, most: 10_240, mayBeToken: true },
  timeoutSeconds: { otherwise: 5, least: 1, most: 900, mayBeToken: true },
  logRetentionDays: { otherwise: 90, least: 0, most: 3653, mayBeToken: true },
};

export type Limits = Readonly<Record<keyof typeof NUMBERS, number>>;

/** The numbers among the props, with their defaults. */
export function readLimits(props: AuthorizerProps, checks: Checks): Limits {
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

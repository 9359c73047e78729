/** Each construct lists its props in one table, with their defaults and limits. This file checks props against it. */
import { Token } from "cdktf";
import { type DataPath, describeValue, type Report } from "../../model/data";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { quote, suggest } from "../../model/text";

/** A prop with an empty rule is only known by name here, and is checked by the code that reads it. */
export interface PropRule {
  readonly default?: boolean | number | string;
  /** The smallest and the largest whole number that the prop takes. */
  readonly range?: readonly [number, number];
  readonly oneOf?: readonly (number | string)[];
  /** Synth does not need the value, so Terraform may supply it. */
  readonly mayBeTerraformValue?: true;
}

/** The compiler keeps such a table in step with the interface of the props. */
export type PropRules<Props, Rule = PropRule> = Readonly<Record<keyof Props, Rule>>;

/** The props that have a default in their table. */
export type PropsWithDefaults<Props, Rules> = {
  readonly [Name in keyof Props & keyof Rules as Rules[Name] extends { default: boolean | number | string }
    ? Name
    : never]-?: NonNullable<Props[Name]>;
};

/** Returns a function that reports errors about one prop of the construct at `path`. */
export function propReporter(findings: Findings, path: string, prop: string): Report {
  const join = (before: DataPath[number], key: DataPath[number]): string =>
    /^\w+$/.test(String(key)) ? `${before}.${key}` : `${before}[${JSON.stringify(key)}]`;
  return (below, message, hint) =>
    findings.error(wholeFile(path), `${[prop, ...below].reduce(join)}: ${message}`, hint);
}

/**
 * Checks props against their table, and returns those that have a default. An unknown prop is an error, because plain
 * JavaScript has no compiler to notice `policy` for `policies`, which would deploy an empty store.
 */
export function readProps<Props extends object, Rules extends Readonly<Record<string, PropRule>>>(
  props: Props,
  rules: Rules,
  about: (prop: string) => Report,
): PropsWithDefaults<Props, Rules> {
  for (const name of Object.keys(props).filter((each) => !Object.hasOwn(rules, each)))
    about("props")([], `there is no prop ${quote(name)}`, suggest(name, Object.keys(rules)));
  const entries = Object.entries(rules).flatMap(([name, rule]) => {
    if (rule.default === undefined) return [];
    const value = props[name as keyof Props] ?? rule.default;
    const problem = findProblem(value, rule);
    if (problem) about(name)([], ...problem);
    return [[name, problem ? rule.default : value]];
  });
  return Object.fromEntries(entries);
}

function findProblem(value: unknown, rule: PropRule): [message: string, hint?: string] | undefined {
  const { range, oneOf } = rule;
  const isFlag = typeof rule.default === "boolean";
  if (Token.isUnresolved(value)) {
    const wanted = isFlag ? "true or false" : "a fixed value";
    return rule.mayBeTerraformValue ? undefined : [`it must be ${wanted}, and cannot be a Terraform value`];
  }
  const found = describeValue(value);
  if (isFlag && typeof value !== "boolean") return [`expected true or false, found ${found}`];
  if (range && !(Number.isInteger(value) && Number(value) >= range[0] && Number(value) <= range[1]))
    return [`expected a whole number from ${range[0]} to ${range[1]}, found ${found}`];
  if (!oneOf || oneOf.some((each) => each === value)) return undefined;
  const choices = oneOf.map((each) => JSON.stringify(each));
  return [`it cannot be ${found}`, `use ${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}`];
}

/** Tells Terraform values apart by their expression, their stack, and what that stack says of all that they refer to. */
import type { TerraformStack } from "cdktf";
import { mapValues } from "../../model/collections";
import { type DataMap, isMap, own } from "../../model/data";
import { shortHash } from "../../model/policies/policy-names";
import type { ValueIdentity } from "../../model/stack-record";
import { blocksOf, crossStackOutput, resolveIn } from "./resource-reader";

const REFERENCE = /\b((?:data\.)?[a-z]\w*\.[\w-]+)((?:\.[\w-]+)*)/g;
/** These give another value at each call, or read what the stack does not hold. */
const UNSTEADY = /\b(uuid|timestamp|plantimestamp|bcrypt|file\w*|templatefile)\(/;

/** `tokens` has CDKTF's token for each run of digits. */
export function identifyValues(
  tokens: Readonly<Record<string, string>>,
  stack: TerraformStack,
): Record<string, ValueIdentity> {
  return mapValues(tokens, (token) => {
    const expression = bare(resolveIn(stack, token));
    const expanded = expand(expression, stack, []);
    return { expression, key: UNSTEADY.test(expanded) ? undefined : shortHash(expanded) };
  });
}

const bare = (value: unknown): string => String(value).replace(/^\$\{(.*)\}$/s, "$1");

/** Writes out each reference with its stack and its definition. `within` are the blocks that led here. */
function expand(text: string, stack: TerraformStack, within: readonly string[]): string {
  const blocks = blocksOf(stack);
  return text.replace(REFERENCE, (reference, address: string, rest: string) => {
    const passed = crossStackOutput(stack, reference);
    if (passed) return expand(bare(passed.expression), passed.stack, within);
    const [block, place] = [blocks.get(address), `${stack.node.path}:${address}`];
    if (!block || within.includes(place)) return `${stack.node.path}:${reference}`;
    const definition = definitionOf(address, rest.split(".")[1], resolveIn(stack, block.toTerraform()));
    const expanded = expand(JSON.stringify(definition ?? null), stack, [...within, place]);
    // A hash keeps the text short however many blocks it passes through.
    return `${place}${rest}=${UNSTEADY.test(expanded) ? "uuid()" : shortHash(expanded)}`;
  });
}

/** The part of a block that decides one of its attributes. */
function definitionOf(address: string, attribute: string | undefined, config: unknown): unknown {
  const [kind = "", ...names] = address.split(".");
  const sections: DataMap = { var: "variable", local: "locals", module: "module", data: "data" };
  const path = Object.hasOwn(sections, kind)
    ? [String(sections[kind]), ...names]
    : ["resource", kind, ...names];
  const body = path.reduce((outer, key) => (isMap(outer) ? own(outer, key) : undefined), config);
  if (kind === "local" || !isMap(body)) return body;
  if (kind === "var") return body.default;
  const argument = attribute !== undefined && path[0] === "resource" ? own(body, attribute) : undefined;
  // A pool's id is made up by AWS, and stays through every edit that keeps the pool.
  return argument ?? (kind === "aws_cognito_user_pool" ? undefined : { ...body, "//": undefined });
}

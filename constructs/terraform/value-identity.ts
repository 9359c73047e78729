/** Tells Terraform values apart by their expression, their stack, and the definitions of all that they refer to. */

import type { TerraformStack } from "cdktf";
import { Fn, Token } from "cdktf";
import { mapValues } from "../../model/collections";
import { type DataMap, isMap, own } from "../../model/data";
import { shortHash } from "../../model/policies/policy-names";
import { digitsFor } from "../../model/policies/unknowns";
import type { ValueIdentity } from "../../model/stack-record";
import { blocksOf, crossStackOutput, resolveIn } from "./resource-reader";
import { mapPieces } from "./terraform-text";

const REFERENCE = /\b((?:data\.)?[a-z]\w*\.[\w-]+)((?:\.[\w-]+)*)/g;
/** These functions return another value at each call, or read files that are not part of the stack. */
const UNSTEADY = /\b(uuid|timestamp|plantimestamp|bcrypt|file\w*|templatefile)\(/;

/** `tokens` has CDKTF's token for each run of digits. */
export function identifyValues(
  tokens: Readonly<Record<string, string>>,
  stack: TerraformStack,
): Record<string, ValueIdentity> {
  return mapValues(tokens, (token) => identify(bare(resolveIn(stack, token)), stack));
}

function identify(expression: string, stack: TerraformStack): ValueIdentity {
  const passed = crossStackOutput(stack, expression);
  if (passed) return identify(bare(passed.expression), passed.stack);
  const expanded = expand(expression, stack, []);
  return { expression, key: UNSTEADY.test(expanded) ? undefined : shortHash(expanded) };
}

/**
 * Replaces the Terraform values in a construct's props with digits, for its record. A value gets the digits that it has
 * in the store's policies.
 */
export class RecordedValues {
  readonly expressions: Record<string, string> = {};

  constructor(private readonly stack: TerraformStack) {}

  data<Data>(data: Data): Data {
    if (Array.isArray(data) && Token.isUnresolved(data)) return this.data(Fn.jsonencode(data)) as Data;
    if (Array.isArray(data)) return data.map((item) => this.data(item)) as Data;
    if (isMap(data)) return mapValues(data, (inner) => this.data(inner)) as Data;
    if (typeof data !== "string") return data;
    return mapPieces(data, String, (token) => {
      const { expression, key = expression } = identify(bare(resolveIn(this.stack, token)), this.stack);
      this.expressions[digitsFor(key)] = expression;
      return digitsFor(key);
    }) as Data;
  }
}

const bare = (value: unknown): string => String(value).replace(/^\$\{(.*)\}$/s, "$1");

/**
 * Rewrites each reference with its stack and a hash of its definition. `within` has the blocks that led here, which
 * ends a cycle.
 */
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

/** Returns the part of a block's configuration that decides one of its attributes. */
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
  // The id of a pool or of its client is made up by AWS, and stays through every edit that keeps the resource.
  return (
    argument ?? (/^aws_cognito_user_pool(_client)?$/.test(kind) ? undefined : { ...body, "//": undefined })
  );
}

// Describes a resource's attributes once. Its wire schema, its plan and its TypeScript type all follow from that.
import { NESTING } from "./protocol";

import { isUnknown, itemsOf, type Values } from "./wire-values";

/** A Terraform type, tagged with the TypeScript type of its values. */
interface Type<T> {
  readonly wire: unknown;
  readonly value?: T;
}

export const string: Type<string> = { wire: "string" };
export const number: Type<number> = { wire: "number" };
export const bool: Type<boolean> = { wire: "bool" };
export const listOf = <T>(item: Type<T>): Type<T[]> => ({ wire: ["list", item.wire] });
export const setOf = <T>(item: Type<T>): Type<T[]> => ({ wire: ["set", item.wire] });
export const mapOf = <T>(item: Type<T>): Type<Record<string, T>> => ({ wire: ["map", item.wire] });

interface Rules {
  /** Whether a change forces replacement. A function is asked only about two known strings. */
  readonly replaces?: true | ((before: string, after: string) => boolean);
  readonly oneOf?: readonly string[];

  /** What a computed attribute is planned as when the configuration leaves it out. */
  readonly derive?: (config: Values, provider: ProviderSettings) => unknown;
  /** A computed attribute that is unknown during every update, not only at creation. */
  readonly volatile?: true;
}

interface Attribute<T = unknown> extends Rules {
  readonly type: Type<T>;
  readonly required?: true;
  readonly optional?: true;
  readonly computed?: true;
}

interface BlockRules {
  readonly required?: true;
  /** Takes any number of items, as a list or a set. Otherwise the block is a list of at most one. */
  readonly repeats?: keyof typeof NESTING;
}

interface Block<S extends Shape = Shape> extends BlockRules {
  readonly shape: S;
}

export interface Shape {
  readonly [name: string]: Attribute | Block;
}

export type StateOf<S extends Shape> = {
  -readonly [Name in keyof S]: S[Name] extends Block<infer Inner>
    ? StateOf<Inner>[]
    : S[Name] extends Attribute<infer T>
      ? T
      : never;
};

export function required<T>(type: Type<T>, rules?: Rules): Attribute<T> {
  return { type, required: true, ...rules };
}

export function optional<T>(type: Type<T>, rules?: Rules): Attribute<T | null> {
  return { type, optional: true, ...rules };
}

export function computed<T>(type: Type<T>, rules?: Rules): Attribute<T> {
  return { type, computed: true, ...rules };
}

export function optionalComputed<T>(type: Type<T>, rules?: Rules): Attribute<T> {
  return { type, optional: true, computed: true, ...rules };
}

export function block<S extends Shape>(shape: S, rules?: BlockRules): Block<S> {
  return { shape, ...rules };
}

export function wireSchema(shape: Shape): { block: object } {
  const attributes: object[] = [];
  const blockTypes: object[] = [];
  for (const [name, field] of Object.entries(shape)) {
    if ("shape" in field) {
      blockTypes.push({
        typeName: name,
        nesting: NESTING[field.repeats ?? "list"],
        ...wireSchema(field.shape),
      });
    } else {
      attributes.push({ ...field, name, type: Buffer.from(JSON.stringify(field.type.wire)) });
    }
  }
  return { block: { attributes, blockTypes } };
}

/** Gives exactly the shape's fields, as Terraform demands: null for a missing attribute, [] for a missing block. */
export function conform(shape: Shape, values: Values): Values {
  const result: Values = {};
  for (const [name, field] of Object.entries(shape)) {
    const value = values[name];
    if ("shape" in field) result[name] = itemsOf(value).map((item) => conform(field.shape, item));
    else result[name] = isUnknown(value) ? null : (value ?? null);
  }
  return result;
}

/** Checks what Terraform leaves to the provider: block counts and enumerations. */
export function checkConfig(shape: Shape, config: Values): void {
  for (const [name, field] of Object.entries(shape)) {
    const value = config[name];
    if (isUnknown(value)) continue;
    if ("shape" in field) {
      const items = itemsOf(value);
      if (field.required && items.length === 0) throw new Error(`Block ${name} is required`);
      if (!field.repeats && items.length > 1) throw new Error(`Block ${name} may appear at most once`);
      for (const item of items) checkConfig(field.shape, item);
    } else if (field.oneOf && typeof value === "string" && !field.oneOf.includes(value)) {
      throw new Error(`${name} must be one of ${field.oneOf.join(", ")}, not "${value}"`);
    }
  }
}

export interface ProviderSettings {
  readonly region: string;
  readonly account: string;
  readonly maxRetries: number;
  readonly defaultTags: Readonly<Record<string, string>>;
}

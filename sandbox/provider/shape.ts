/** A shape describes a resource's attributes once. Its wire schema, its plan and its TypeScript type follow from it. */

import { isUnknown, itemsOf, NESTING, sameValue, UNKNOWN, type Values } from "./protocol";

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
  /** Says whether a change replaces the resource. A function is called only when both values are known strings. */
  readonly replaces?: true | ((before: string, after: string) => boolean);
  readonly oneOf?: readonly string[];

  /** Gives the planned value of a computed attribute that the configuration leaves out. */
  readonly derive?: (config: Values, provider: ProviderSettings) => unknown;
  /** Makes a computed attribute unknown during every update, and not only at creation. */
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
  /** Lets the block repeat, as a list or a set. Otherwise it may appear at most once. */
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

export const required = <T>(type: Type<T>, rules?: Rules): Attribute<T> => ({
  type,
  required: true,
  ...rules,
});
export const computed = <T>(type: Type<T>, rules?: Rules): Attribute<T> => ({
  type,
  computed: true,
  ...rules,
});
export const block = <S extends Shape>(shape: S, rules?: BlockRules): Block<S> => ({ shape, ...rules });

export function optional<T>(type: Type<T>, rules?: Rules): Attribute<T | null> {
  return { type, optional: true, ...rules };
}

export function optionalComputed<T>(type: Type<T>, rules?: Rules): Attribute<T> {
  return { type, optional: true, computed: true, ...rules };
}

/** An argument that has this value when it is left out. */
export const defaulting = <T>(type: Type<T>, value: T) => optionalComputed(type, { derive: () => value });

const TYPES = {
  strings: string,
  numbers: number,
  flags: bool,
  lists: listOf(string),
  sets: setOf(string),
  maps: mapOf(string),
};

/** Declares optional arguments that no stand-in reads. Each type takes its names with spaces between. */
export function optionals(names: Partial<Record<keyof typeof TYPES, string>>): Shape {
  const entries = Object.entries(names).flatMap(([kind, text]) =>
    text.split(/\s+/).map((name) => [name, optional<unknown>(TYPES[kind as keyof typeof TYPES])]),
  );
  return Object.fromEntries(entries);
}

/** Gives several attributes the same definition. */
export const each = <Field, Name extends string>(field: Field, ...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, field])) as Record<Name, Field>;

/** A required string whose change replaces the resource. */
export const immutable = required(string, { replaces: true });

export function wireSchema(shape: Shape): { block: object } {
  const attributes: object[] = [];
  const blockTypes: object[] = [];
  for (const [name, field] of Object.entries(shape)) {
    if ("shape" in field) {
      const nesting = NESTING[field.repeats ?? "list"];
      blockTypes.push({ typeName: name, nesting, ...wireSchema(field.shape) });
    } else {
      attributes.push({ ...field, name, type: Buffer.from(JSON.stringify(field.type.wire)) });
    }
  }
  return { block: { attributes, blockTypes } };
}

/**
 * Returns exactly the shape's fields, as Terraform requires. A missing attribute is null, and a missing block is
 * [].
 */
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

interface Change {
  readonly prior: Values | null | undefined;
  readonly config: Values;
  /** Terraform's first guess: the configuration, with prior values for the computed attributes it leaves out. */
  readonly proposed: Values;
}

type Step = { attributeName: string } | { elementKeyInt: number };

export function planState(shape: Shape, change: Change, provider: ProviderSettings): Values {
  const planned = fillComputed(shape, change, provider);
  if (!sameValue(planned, change.prior)) {
    for (const [name, field] of Object.entries(shape)) {
      if ("volatile" in field) planned[name] = UNKNOWN;
    }
  }
  return planned;
}

function fillComputed(shape: Shape, { prior, config, proposed }: Change, provider: ProviderSettings): Values {
  const planned = { ...proposed };
  for (const [name, field] of Object.entries(shape)) {
    const value = proposed[name];
    if ("shape" in field) {
      if (!Array.isArray(value)) continue;
      planned[name] = itemsOf(value).map((item, index) => {
        const [before, given = {}] = [itemsOf(prior?.[name])[index], itemsOf(config[name])[index]];
        return fillComputed(field.shape, { prior: before, config: given, proposed: item }, provider);
      });
    } else if (field.computed && config[name] === null) {
      if (field.derive) planned[name] = field.derive(config, provider);
      else if (!prior) planned[name] = UNKNOWN;
    }
  }
  return planned;
}

/**
 * Lists the changed attributes that force a replacement. Like the real provider, it looks only into blocks that the
 * plan still has, so the removal of a block is planned in place.
 */
export function replacingPaths(shape: Shape, prior: Values, planned: Values, at: Step[] = []): Step[][] {
  return Object.entries(shape).flatMap(([name, field]) => {
    const path = [...at, { attributeName: name }];
    const [before, after] = [prior[name], planned[name]];
    if ("shape" in field) {
      return itemsOf(after).flatMap((item, index) =>
        replacingPaths(field.shape, itemsOf(before)[index] ?? {}, item, [...path, { elementKeyInt: index }]),
      );
    }
    if (!field.replaces || sameValue(before, after)) return [];
    const areTexts = typeof before === "string" && typeof after === "string";
    return field.replaces === true || (areTexts && field.replaces(before, after)) ? [path] : [];
  });
}

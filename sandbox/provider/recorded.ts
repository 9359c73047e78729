// Resources that the provider keeps in the sandbox's inventory, where the other stand-ins find them.
import { randomBytes } from "node:crypto";
import type { Inventory } from "../inventory";
import { type Context, defineResource, type Resource } from "./resource";
import {
  bool,
  listOf,
  mapOf,
  number,
  optional,
  optionalComputed,
  type Shape,
  type StateOf,
  setOf,
  string,
} from "./shape";
import type { Values } from "./wire-values";

interface Steps<State> {
  /** Arguments that are accepted and change nothing here. */
  readonly ignores?: Shape;
  /** The attribute that names its parent, where the id is unique only within that. */
  readonly within?: keyof State & string;
  validate?(config: State): void;
  /** Gives the id and the other computed attributes. */
  create(planned: State, context: Context): Partial<State> | Promise<Partial<State>>;
  update?(planned: State, context: Context, prior: State): unknown;
  delete?(state: State, context: Context): unknown;
  /** Whether a delete reports success and leaves it there. */
  survives?(state: State, context: Context): boolean;
}

interface Recorded<State> extends Resource {
  readonly type: string;
  in(inventory: Inventory, wanted?: Partial<State>): State[];
}

export type StateIn<R> = R extends Recorded<infer State> ? State : never;

export function recorded<S extends Shape>(
  type: string,
  shape: S,
  steps: Steps<StateOf<S>>,
): Recorded<StateOf<S>> {
  const keyOf = (state: Values, { provider }: Context): string =>
    [provider.account, state.region, steps.within && state[steps.within], state.id].join();

  /** Terraform answers "gone" by forgetting the resource, and one that we never made came from a real state. */
  const ownKey = (state: Values, context: Context): string => {
    const key = keyOf(state, context);
    if (context.inventory.hasCreated(type, key)) return key;
    throw new Error(`This sandbox did not create ${type} ${state.id}, and will not report it as deleted`);
  };

  const resource = defineResource<S>(
    { ...steps.ignores, ...shape },
    {
      validate: steps.validate,
      async create(planned, context) {
        const state: Values = { ...planned, ...(await steps.create(planned, context)) };
        const key = keyOf(state, context);
        if (context.inventory.get(type, key)) throw new Error(`${type} ${state.id} already exists`);
        context.inventory.put(type, key, state);
        return state as StateOf<S>;
      },
      read: async (state, context) => (context.inventory.get(type, ownKey(state, context)) ? {} : null),
      async update(planned, prior, context) {
        const key = ownKey(prior, context);
        await steps.update?.(planned, context, prior);
        context.inventory.put(type, key, planned);
        return {};
      },
      async delete(state, context) {
        const key = ownKey(state, context);
        if (steps.survives?.(state, context)) return;
        await steps.delete?.(state, context);
        context.inventory.delete(type, key);
      },
    },
  );
  return { ...resource, type, in: (inventory, wanted) => inventory.all<StateOf<S>>(type, wanted) };
}

const TYPES = {
  strings: string,
  numbers: number,
  flags: bool,
  lists: listOf(string),
  sets: setOf(string),
  maps: mapOf(string),
};

/** Optional arguments of each type, by names with spaces between. */
export function optionals(names: Partial<Record<keyof typeof TYPES, string>>): Shape {
  return Object.fromEntries(
    Object.entries(TYPES).flatMap(([kind, type]) =>
      (names[kind as keyof typeof TYPES]?.match(/\w+/g) ?? []).map((name) => [name, optional<unknown>(type)]),
    ),
  );
}

/** An argument that has this value when it is left out. */
export const defaulting = <T>(type: Parameters<typeof optionalComputed<T>>[0], value: T) =>
  optionalComputed(type, { derive: () => value });

export const randomId = (length = 10): string => randomBytes(length).toString("hex").slice(0, length);

/** A `name` that the provider makes up, from `name_prefix`, when it is left out. */
export const named = {
  name: optionalComputed(string, { replaces: true }),
  name_prefix: optional(string, { replaces: true }),
};

export const nameOf = ({ name, name_prefix }: StateOf<typeof named>): string =>
  name ?? `${name_prefix ?? "terraform-"}${randomId(26)}`;

export const arnOf = (service: string, region: string, { provider }: Context, resource: string): string =>
  `arn:aws:${service}:${region}:${provider.account}:${resource}`;

/** Throws, as the service would, unless what an argument names has been applied. */
export function demand<State>(
  resource: Recorded<State>,
  wanted: Partial<State>,
  { inventory }: Pick<Context, "inventory">,
): State {
  const [found] = resource.in(inventory, wanted);
  if (!found) throw new Error(`There is no ${resource.type} with ${JSON.stringify(wanted)}`);
  return found;
}

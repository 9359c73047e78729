/** What a resource of the stand-in provider is, and the parts that many resources share. */

import { randomBytes } from "node:crypto";
import type { VerifiedPermissions } from "@aws-sdk/client-verifiedpermissions";
import type { DynamoDb } from "../dynamodb";
import type { Functions } from "../functions/functions";
import type { Gateway } from "../gateway/gateway";
import { type Inventory, notCreatedHere } from "../inventory";
import type { Issuer } from "../issuer";
import type { Service } from "../service/service";
import type { WriteWatch } from "../write-watch";
import { isUnknown, UNKNOWN, type Values } from "./protocol";
import {
  computed,
  mapOf,
  optional,
  optionalComputed,
  type ProviderSettings,
  type Shape,
  type StateOf,
  string,
} from "./shape";

/** The parts of the sandbox that resources work with. */
export interface Backends {
  /** The loopback URL that stands in for AWS. */
  readonly endpoint: string;
  /** The stand-in for Verified Permissions, which a test can watch or make misbehave. */
  readonly service: Service;
  readonly inventory: Inventory;
  readonly dynamodb: DynamoDb;
  readonly functions: Functions;
  readonly gateway: Gateway;
  readonly issuer: Issuer;
  readonly watch: WriteWatch;
}

export interface Context extends Backends {
  readonly provider: ProviderSettings;
  readonly avp: VerifiedPermissions;
  /** Terraform's working directory, from which a resource's relative file names start. */
  readonly directory: string;
}

/** Every step returns only the fields that it learned; the others keep their planned or prior value. */
export interface Resource<State = Values> {
  readonly shape: Shape;
  validate?(config: State): void;
  create(planned: State, context: Context): Promise<Partial<State>>;
  /** Returns null for a resource that is gone. */
  read(state: State, context: Context): Promise<Partial<State> | null>;
  update(planned: State, prior: State, context: Context): Promise<Partial<State>>;
  delete(state: State, context: Context): Promise<unknown>;
  /** Turns an import id into the fields that `read` needs. */
  import?(id: string): Partial<State>;
}

export interface DataSource<State = Values> {
  readonly shape: Shape;
  read(config: State, context: Context): Promise<Partial<State>>;
}

export type Steps<S extends Shape> = Omit<Resource<StateOf<S>>, "shape">;

export function defineResource<S extends Shape>(shape: S, steps: Steps<S>): Resource {
  return { shape, ...steps } as Resource;
}

export const defineDataSource = <S extends Shape>(shape: S, read: DataSource<StateOf<S>>["read"]) =>
  ({ shape, read }) as DataSource;

export const regional = {
  id: computed(string),
  region: optionalComputed(string, { replaces: true, derive: (_, provider) => provider.region }),
};

export const tagged = {
  tags: optional(mapOf(string)),
  tags_all: computed(mapOf(string), {
    derive: ({ tags }, provider) =>
      isUnknown(tags) ? UNKNOWN : { ...provider.defaultTags, ...(tags as Values | null) },
  }),
};

interface RecordSteps<State> {
  /** These arguments are accepted, but have no effect in the sandbox. */
  readonly ignores?: Shape;
  /** If the id is unique only within a parent, this is the attribute that names the parent. */
  readonly within?: keyof State & string;
  validate?(config: State): void;
  /** Returns the id and the other computed attributes. */
  create(planned: State, context: Context): Partial<State> | Promise<Partial<State>>;
  update?(planned: State, context: Context, prior: State): unknown;
  delete?(state: State, context: Context): unknown;
  /** Says whether a delete reports success but leaves the resource in place. */
  survives?(state: State, context: Context): boolean;
}

interface Recorded<State> extends Resource {
  readonly type: string;
  in(inventory: Inventory, wanted?: Partial<State>): State[];
}

/** Defines a resource that is kept in the inventory, where the other stand-ins find it. */
export function recorded<S extends Shape>(
  type: string,
  shape: S,
  steps: RecordSteps<StateOf<S>>,
): Recorded<StateOf<S>> {
  const keyOf = (state: Values, { provider }: Context): string =>
    [provider.account, state.region, steps.within && state[steps.within], state.id].join();

  const ownKey = (state: Values, context: Context): string => {
    const key = keyOf(state, context);
    if (context.inventory.hasCreated(type, key)) return key;
    throw new Error(notCreatedHere(`${type} ${state.id}`));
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

export const randomId = (length = 10): string => randomBytes(length).toString("hex").slice(0, length);

/** When `name` is left out, the provider makes one up from `name_prefix`. */
export const named = {
  name: optionalComputed(string, { replaces: true }),
  name_prefix: optional(string, { replaces: true }),
};

export const nameOf = ({ name, name_prefix }: StateOf<typeof named>): string =>
  name ?? `${name_prefix ?? "terraform-"}${randomId(26)}`;

export const arnOf = (service: string, region: string, { provider }: Context, resource: string): string =>
  `arn:aws:${service}:${region}:${provider.account}:${resource}`;

/** Returns the resource that an argument refers to. Throws, as AWS would, if it has not been applied. */
export function findApplied<State>(
  resource: Recorded<State>,
  wanted: Partial<State>,
  { inventory }: Pick<Context, "inventory">,
): State {
  const [found] = resource.in(inventory, wanted);
  if (!found) throw new Error(`There is no ${resource.type} with ${JSON.stringify(wanted)}`);
  return found;
}

import type { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import type { DynamoDb } from "../dynamodb";
import type { Functions } from "../functions/functions";
import type { Gateway } from "../gateway/gateway";
import type { Inventory } from "../inventory";
import type { Issuer } from "../issuer";
import type { Service } from "../service/service";
import type { WriteWatch } from "../write-watch";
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
import { isUnknown, UNKNOWN, type Values } from "./wire-values";

/** The parts of the sandbox that resources work with. */
export interface Backends {
  readonly endpoint: string;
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
  readonly avp: VerifiedPermissionsClient;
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

export function defineResource<S extends Shape>(
  shape: S,
  steps: Omit<Resource<StateOf<S>>, "shape">,
): Resource {
  return { shape, ...steps } as Resource;
}

export function defineDataSource<S extends Shape>(
  shape: S,
  read: DataSource<StateOf<S>>["read"],
): DataSource {
  return { shape, read } as DataSource;
}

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

/** The part of Terraform's plugin protocol 6 that the sandbox speaks. Fields left out are skipped on the wire. */

import type { ServiceDefinition } from "@grpc/grpc-js";
import { fromJSON } from "@grpc/proto-loader";
import { decode, ExtData, encode } from "@msgpack/msgpack";
import { isMap } from "../../model/data";

const one = (id: number, type: string) => ({ id, type });
const many = (id: number, type: string) => ({ id, type, rule: "repeated" });
const byName = (id: number, type: string) => ({ id, type, keyType: "string" });
const value = (id: number) => one(id, "DynamicValue");
const diagnostics = (id: number) => ({ diagnostics: many(id, "Diagnostic") });
const typeName = one(1, "string");

const messages = {
  DynamicValue: { msgpack: one(1, "bytes") },
  RawState: { json: one(1, "bytes") },
  Diagnostic: { severity: one(1, "int32"), summary: one(2, "string") },
  Step: { attributeName: one(1, "string"), elementKeyInt: one(3, "int64") },
  AttributePath: { steps: many(1, "Step") },
  Schema: { block: one(2, "Block") },
  Block: { attributes: many(2, "Attribute"), blockTypes: many(3, "NestedBlock") },
  NestedBlock: { typeName, block: one(2, "Block"), nesting: one(3, "int32") },
  Attribute: {
    name: one(1, "string"),
    type: one(2, "bytes"),
    required: one(4, "bool"),
    optional: one(5, "bool"),
    computed: one(6, "bool"),
  },
  ImportedResource: { typeName, state: value(2) },
};

/** Lists the fields of each call's request and response. */
const calls = {
  GetProviderSchema: [
    {},
    {
      provider: one(1, "Schema"),
      resourceSchemas: byName(2, "Schema"),
      dataSourceSchemas: byName(3, "Schema"),
      ...diagnostics(4),
    },
  ],
  ValidateProviderConfig: [{ config: value(1) }, diagnostics(2)],
  ValidateResourceConfig: [{ typeName, config: value(2) }, diagnostics(1)],
  ValidateDataResourceConfig: [{ typeName, config: value(2) }, diagnostics(1)],
  ConfigureProvider: [{ config: value(2) }, diagnostics(1)],
  UpgradeResourceState: [
    { typeName, rawState: one(3, "RawState") },
    { upgradedState: value(1), ...diagnostics(2) },
  ],
  ReadResource: [
    { typeName, state: value(2) },
    { newState: value(1), ...diagnostics(2) },
  ],
  PlanResourceChange: [
    { typeName, state: value(2), proposedState: value(3), config: value(4) },
    { plannedState: value(1), requiresReplace: many(2, "AttributePath"), ...diagnostics(4) },
  ],
  ApplyResourceChange: [
    { typeName, state: value(2), plannedState: value(3) },
    { newState: value(1), ...diagnostics(3) },
  ],
  ImportResourceState: [
    { typeName, id: one(2, "string") },
    { importedResources: many(1, "ImportedResource"), ...diagnostics(2) },
  ],
  ReadDataSource: [
    { typeName, config: value(2) },
    { state: value(1), ...diagnostics(2) },
  ],
  StopProvider: [{}, {}],
} as const;

export type CallName = keyof typeof calls;

interface DynamicValue {
  readonly msgpack: Uint8Array;
}

/** Holds the fields of all requests together. Each call gets only those that `calls` lists for it. */
export interface ProviderRequest {
  readonly typeName: string;
  readonly id: string;
  readonly config: DynamicValue;
  readonly state: DynamicValue;
  readonly proposedState: DynamicValue;
  readonly plannedState: DynamicValue;
  readonly rawState: { readonly json: Buffer };
}

export const SEVERITY_ERROR = 1;
export const NESTING = { list: 2, set: 3 } as const;

export function providerService(): ServiceDefinition {
  const types: Record<string, object> = {};
  const methods: Record<string, { requestType: string; responseType: string; comment: string }> = {};
  for (const [name, fields] of Object.entries(messages)) types[name] = { fields };
  for (const [name, [request, response]] of Object.entries(calls)) {
    types[`${name}Request`] = { fields: request };
    types[`${name}Response`] = { fields: response };
    methods[name] = { requestType: `${name}Request`, responseType: `${name}Response`, comment: "" };
  }
  const definition = fromJSON({ nested: { tfplugin6: { nested: { ...types, Provider: { methods } } } } });
  return definition["tfplugin6.Provider"] as ServiceDefinition;
}

export type Values = Record<string, unknown>;

/** Values cross the wire as msgpack, where this extension type means "known after apply". */
export const UNKNOWN = new ExtData(0, new Uint8Array(1));

export const isUnknown = (value: unknown): boolean => value instanceof ExtData;

/** Null stands for a resource that does not exist. */
export const unpack = (value: DynamicValue) => decode(value.msgpack) as Values | null;

export const pack = (values: Values | null): DynamicValue => ({ msgpack: encode(values) });

/** Returns the items of a nested block. A dynamic block that is still unknown has none. */
export const itemsOf = (block: unknown): Values[] => (Array.isArray(block) ? block : []);

/** An unknown value may turn out to be anything, so it equals nothing. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (isUnknown(a) || isUnknown(b)) return false;
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return (a ?? null) === (b ?? null);
  const entries = Object.entries(a);
  return (
    entries.length === Object.keys(b).length &&
    entries.every(([key, item]) => sameValue(item, (b as Values)[key]))
  );
}

/** Spells a block as AWS's APIs do: the same names in camel case, no nulls, and no list around a nested block. */
export function toMembers<Members = Values>(values: object): Members {
  const entries = Object.entries(values).flatMap(([name, value]) => {
    const member = name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
    if (!Array.isArray(value) || typeof value[0] === "string") return [[member, value ?? undefined]];
    return itemsOf(value).map((item) => [member, toMembers(item)]);
  });
  return Object.fromEntries(entries);
}

/** Spells an API's reply as a block, which is the reverse of `toMembers`. */
export function toBlock(members: object): Values {
  const entries = Object.entries(members).map(([member, value]) => [
    member.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
    isMap(value) ? [toBlock(value)] : value,
  ]);
  return Object.fromEntries(entries);
}

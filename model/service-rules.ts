/** What Verified Permissions demands beyond Cedar. Synth, the command and the sandbox all ask here. */
import type { SchemaJson } from "./cedar";
import { count, quote, suggest } from "./text";
import { type EntityUid, formatUid } from "./uid";

export type Validation = "STRICT" | "OFF";

/** The quotas that AWS raises on request. */
export interface Quotas {
  /**
   * UTF-8 bytes of one policy or template.
   * @default 10000
   */
  readonly policyBytes: number;
  /**
   * Bytes of the schema, as JSON.
   * @default 100000
   */
  readonly schemaBytes: number;
  /**
   * Bytes of all the policies that name one resource, or that name none.
   * @default 200000 - AWS also gives 1 MB, so until this is set, what lies between draws a warning
   */
  readonly policyBytesPerResource: number;
  /**
   * Namespaces in the schema.
   * @default 100
   */
  readonly namespaces: number;
  /**
   * Templates in the store.
   * @default 40
   */
  readonly templates: number;
}

export const DEFAULT_QUOTAS: Quotas = {
  policyBytes: 10_000,
  schemaBytes: 100_000,
  policyBytesPerResource: 200_000,
  namespaces: 100,
  templates: 40,
};

/** Returns the default quotas, overridden by the ones that the user has had raised. */
export function withQuotas(
  raised: Readonly<Record<string, unknown>>,
  report: (message: string, hint?: string) => void,
): Quotas {
  const given = Object.entries(raised).filter(([name, value]) => {
    if (!Object.hasOwn(DEFAULT_QUOTAS, name)) {
      report(`there is no quota called ${quote(name)}`, suggest(name, Object.keys(DEFAULT_QUOTAS)));
    } else if (value !== undefined && !(Number.isSafeInteger(value) && Number(value) > 0)) {
      report(`the quota ${name} cannot be ${value}`, "give a whole number above 0");
    } else return value !== undefined;
    return false;
  });
  return { ...DEFAULT_QUOTAS, ...Object.fromEntries(given) };
}

export const SERVICE_LIMITS = {
  descriptionLength: 150,
  namespaceBytes: 100,
  entityTypeLength: 200,
  entityIdLength: 612,
  actionIdLength: 512,
  tags: 50,
  tagKeyLength: 128,
  tagValueLength: 256,
  requestBytes: 1_000_000,
  mostBytesPerResource: 1_000_000,
  bytesPerPrincipalAndResource: 200_000,
  audiences: 255,
  clientIds: 1000,
  audienceLength: 255,
  issuerLength: 2048,
  transitiveParents: 99,
  batchRequests: 30,
  batchPrincipals: 100,
  batchResources: 100,
  batchGetPolicies: 100,
  pageSize: 50,
} as const;

/** The form of the id of a store, a policy or a template. */
export const SERVICE_ID = /^[\w/-]{1,200}$/;

/** The service's rate limits, which apply to each store and operation separately. */
export const CALLS_PER_SECOND = { decisions: 200, batchDecisions: 30, others: 10 } as const;

/** How long a copy of a store's policies may be used, unless the application says otherwise. */
export const DEFAULT_POLICY_AGE_SECONDS = 30;

/** The price of a million calls, in US dollars. */
export const CALL_PRICES = { decision: 5, batch: 150, read: 40 } as const;

export interface Violation {
  readonly message: string;
  readonly hint: string;
}

export function overQuota(quota: keyof Quotas, what: string, used: number, quotas: Quotas): Violation[] {
  if (used <= quotas[quota]) return [];
  const unit = quota.includes("Bytes") ? count(used, "byte") : used.toLocaleString("en-US");
  return [
    {
      message: `${what}: ${unit}, over the service's quota of ${quotas[quota].toLocaleString("en-US")}`,
      hint: `make it smaller, or have AWS raise the quota and then set ${quota} (the quotas prop, or --quota)`,
    },
  ];
}

/**
 * Checks the total size of the policies that name one resource, and of those that also name one principal. `principal`
 * and `resource` are Cedar text, or empty where the scope names no entity.
 */
export function totalViolations(
  bytes: { readonly resource: number; readonly pair: number },
  { principal, resource }: { readonly principal: string; readonly resource: string },
  quotas: Quotas,
): Violation[] {
  const fixed = SERVICE_LIMITS.bytesPerPrincipalAndResource;
  // AWS does not say that this limit holds where a scope names only a principal or only a resource.
  if (bytes.pair > fixed && Boolean(principal) === Boolean(resource)) {
    const what = resource ? `${principal} and ${resource}` : "no resource and no principal";
    const message = `policies that name ${what}: ${count(bytes.pair, "byte")}, over the service's fixed limit of ${fixed.toLocaleString("en-US")}`;
    return [
      { message, hint: "make them smaller, or spread them over principals or resources in their scopes" },
    ];
  }
  const isUnsettled = quotas.policyBytesPerResource === DEFAULT_QUOTAS.policyBytesPerResource;
  const surely = isUnsettled
    ? { ...quotas, policyBytesPerResource: SERVICE_LIMITS.mostBytesPerResource }
    : quotas;
  return overQuota(
    "policyBytesPerResource",
    `policies that name ${resource || "no resource"}`,
    bytes.resource,
    surely,
  );
}

/** The `path` of each violation leads to its key in the schema's JSON. */
export function schemaViolations(
  json: SchemaJson<string>,
  quotas: Quotas,
): (Violation & { path: string[] })[] {
  const namespaces = Object.keys(json);
  const at = (path: string[], violations: Violation[]): (Violation & { path: string[] })[] =>
    violations.map((violation) => ({ ...violation, path }));
  return [
    ...at([], overQuota("schemaBytes", "the schema", Buffer.byteLength(JSON.stringify(json)), quotas)),
    ...at([], overQuota("namespaces", "namespaces", namespaces.length, quotas)),
    ...Object.entries(json).flatMap(([namespace, definition]) => [
      ...at([namespace], namespaceViolations(namespace)),
      ...emptyKeys(definition, [namespace]).flatMap((path) =>
        at(path, [{ message: "the service refuses an empty name in a schema", hint: "give it a name" }]),
      ),
      ...Object.keys(definition.actions).flatMap((id) =>
        at([namespace, "actions", id], id ? lengthViolations("an action id", id, "actionIdLength") : []),
      ),
    ]),
  ];
}

function namespaceViolations(namespace: string): Violation[] {
  if (namespace === "") {
    const hint = "put the schema in a namespace such as MyApp, and write MyApp::User in policies";
    return [{ message: "the service refuses a schema without a named namespace", hint }];
  }
  if (Buffer.byteLength(namespace) > SERVICE_LIMITS.namespaceBytes) {
    return [
      { message: `a namespace has at most ${SERVICE_LIMITS.namespaceBytes} bytes`, hint: "shorten it" },
    ];
  }
  // AWS does not say how it matches these words. We match whole segments, so that `Laws` is allowed.
  const reserved = namespace.split("::").find((segment) => /^(aws|amazon|cedar)$/i.test(segment));
  if (!reserved) return [];
  return [{ message: `the service reserves ${quote(reserved)} in a namespace`, hint: "choose another name" }];
}

function emptyKeys(value: unknown, path: string[]): string[][] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    key === "" ? [[...path, key]] : emptyKeys(inner, [...path, key]),
  );
}

/** Checks the length limits on an entity that is sent in the API's own fields, as in a link or a request. */
export function uidViolations({ type, id }: EntityUid): Violation[] {
  return [
    ...lengthViolations("an entity type", type, "entityTypeLength"),
    ...lengthViolations("an entity id", id, "entityIdLength"),
  ];
}

export function storeViolations(description: string, tags: Readonly<Record<string, string>>): Violation[] {
  const tooMany = { message: `a store takes at most ${SERVICE_LIMITS.tags} tags`, hint: "remove some" };
  return [
    ...(description ? lengthViolations("a description", description, "descriptionLength") : []),
    ...(Object.keys(tags).length > SERVICE_LIMITS.tags ? [tooMany] : []),
    ...Object.entries(tags).flatMap(([key, value]) => [
      ...lengthViolations("a tag key", key, "tagKeyLength"),
      ...(value ? lengthViolations("a tag value", value, "tagValueLength") : []),
    ]),
  ];
}

function lengthViolations(what: string, text: string, limit: keyof typeof SERVICE_LIMITS): Violation[] {
  const most = SERVICE_LIMITS[limit];
  const length = text.length > most ? [...text].length : text.length;
  if (length >= 1 && length <= most) return [];
  return [
    { message: `the service needs ${what} of 1 to ${most} characters, not ${length}`, hint: "change it" },
  ];
}

/** A link counts towards `policyBytesPerResource` with its entities only, and not with its template. */
export function linkBytes(principal?: EntityUid, resource?: EntityUid): number {
  return Buffer.byteLength([principal, resource].map((uid) => (uid ? formatUid(uid) : "")).join(""));
}

/** What the Authorizer construct tells its handler: a file in the zip, and the environment. */
import type { SchemaJson } from "../cedar";
import type { EntityUid } from "../uid";

export const CONFIG_FILE = "authorizer.json";

/** The partition key of the entity table. It holds an entity's Cedar text. */
export const TABLE_KEY = "uid";

/** What only Terraform knows. */
export interface Settings {
  readonly POLICY_STORE_ID: string;
  readonly ENTITY_TABLE?: string;
  readonly USER_POOL_ARN?: string;
  readonly TOKEN_USE?: string;
  readonly TOKEN_ISSUER?: string;
  readonly JWKS_URI?: string;
  readonly ENTITY_ID_PREFIX?: string;
  /** A JSON list: a pool's client ids, or an issuer's audiences. */
  readonly TOKEN_AUDIENCES: string;
}

/** Where a value comes from. It is converted to the type that the schema gives it. */
export type ValueSource =
  | { readonly path: string }
  | { readonly query: string }
  | { readonly header: string }
  | { readonly claim: string }
  | { readonly request: "sourceIp" | "method" | "time" }
  | { readonly value: unknown };

export interface Route {
  readonly action: EntityUid;
  readonly resource: { readonly type: string; readonly id: string | ValueSource; readonly lookup?: boolean };
  readonly context: Readonly<Record<string, ValueSource>>;
}

/** By method and path, such as `GET /documents/{id}`. */
export type Routes = Readonly<Record<string, Route>>;

export interface Principal {
  readonly type: string;
  readonly idClaim: string;
  /** The claim that gives each attribute. */
  readonly attributes: Readonly<Record<string, string>>;
  readonly groups?: { readonly type: string; readonly claim: string };
  readonly lookup: boolean;
}

/** The way from a request, or from an entity that a policy names, to a value. A tag with no key is any tag. */
export interface AccessPath {
  readonly root: "principal" | "resource" | "context" | EntityUid;
  readonly steps: readonly (string | { readonly tag?: string })[];
}

/** An entity that a restriction looks into. If it is not stored, the restriction is skipped with no error. */
export interface LookedInto extends AccessPath {
  /** The restriction also looks into each ancestor that could be in an entity of these types. */
  readonly ancestorTypes: readonly string[];
}

export interface Config {
  readonly schema: SchemaJson<string>;
  readonly principal: Principal;
  readonly routes: Routes;
  /** The entities that policies name and look into. */
  readonly namedEntities: readonly EntityUid[];
  /** By route. */
  readonly lookedInto: Readonly<Record<string, readonly LookedInto[]>>;
  readonly loadsEntities: boolean;
  readonly strictEntities: boolean;
  readonly maxDepth: number;
  readonly isCached: boolean;
}

/** Describes what the Authorizer construct tells its handler, through a file in the zip and through the environment. */

import type { SchemaJson } from "../cedar";
import type { AccessPath } from "../policies/reads";
import type { EntityUid } from "../uid";

export const CONFIG_FILE = "authorizer.json";

/** Synth looks for this text in a handler that a user bundled. Raise its number when the config gains a prop. */
export const FORMAT_MARK = "authorizer config format 3";

export const CONFIG_FORMAT = Number(FORMAT_MARK.split(" ").at(-1));

/** The partition key of the entity table. It holds an entity's Cedar text. */
export const TABLE_KEY = "uid";

export const DEFAULT_ID_CLAIM = "sub";
export const DEFAULT_TOKEN_USE = "id";
export const POOL_GROUPS_CLAIM = "cognito:groups";

/**
 * The function's environment, which holds what only Terraform knows. It also has a `SourceSetting` for each source of
 * tokens.
 */
export interface Settings {
  readonly POLICY_STORE_ID: string;
  readonly ENTITY_TABLE?: string;
  /** The `version` of the zip that this environment goes with. */
  readonly CONFIG_VERSION?: string;
  readonly [name: string]: string | undefined;
}

/** `TOKEN_AUDIENCES` and `REQUIRE_CLAIMS` are JSON. */
export type SourceSetting =
  | "USER_POOL_ARN"
  | "TOKEN_USE"
  | "TOKEN_ISSUER"
  | "JWKS_URI"
  | "ENTITY_ID_PREFIX"
  | "TOKEN_AUDIENCES"
  | "REQUIRE_CLAIMS";

/** The first source's variables have no number, since handlers that were bundled with 0.1.0 read them by those names. */
export const settingName = (name: SourceSetting, index: number): string =>
  index === 0 ? name : `${name}_${index}`;

export const isPoolId = (text: string): boolean => /^[a-z]+(-[a-z]+)+-\d+_\w+$/.test(text);

/** Returns the two forms in which a pool names itself in `iss`. */
export function poolIssuers(userPoolArn: string): string[] {
  const id = userPoolArn.slice(userPoolArn.indexOf("/") + 1);
  return ["cognito-idp", "issuer-cognito-idp"].map(
    (host) => `https://${host}.${id.split("_")[0]}.amazonaws.com/${id}`,
  );
}

/** Where a value comes from. It is converted to the type that the schema gives it. `default` is for one that is absent. */
export type ValueSource =
  | { readonly path: string }
  | { readonly query: string; readonly default?: unknown }
  | { readonly header: string; readonly default?: unknown }
  | { readonly claim: string; readonly default?: unknown }
  | { readonly request: "sourceIp" | "method" | "time" }
  | { readonly value: unknown };

export interface Route {
  readonly action: EntityUid;
  readonly resource: {
    readonly type: string;
    readonly id: string | ValueSource;
    readonly lookup?: boolean;
    readonly attributes?: Readonly<Record<string, ValueSource>>;
  };
  readonly context: Readonly<Record<string, ValueSource>>;
  /** This is absent where the authorizer's own setting holds. */
  readonly enforce?: boolean;
}

/** Routes by method and path, such as `GET /documents/{id}`. */
export type Routes = Readonly<Record<string, Route>>;

export interface Groups {
  readonly type: string;
  readonly claim: string;
  readonly separator?: string;
  readonly format?: "cognito-saml";
  readonly only?: readonly string[];
}

/** Something for the backend: a claim of the token, or a field of the context that was authorized. */
export type BackendValue = { readonly claim: string } | { readonly context: string };

export interface Principal {
  readonly type: string;
  readonly idClaim: string;
  /** The claim that gives each attribute. */
  readonly attributes: Readonly<Record<string, string>>;
  readonly groups?: Groups;
  readonly lookup: boolean;
}

/** An entity that a restriction looks into. If it is not stored, the restriction is skipped with no error. */
export interface LookedInto extends AccessPath {
  /** The restriction also looks into each ancestor that could be in an entity of these types. */
  readonly ancestorTypes: readonly string[];
}

/**
 * The path of a stored id that a restriction compares with the caller, with one of the caller's groups, or with a named
 * user.
 */
export interface ComparedIds extends AccessPath {
  readonly type: string;
}

/** What the policies read of a user's item, for an authorizer that takes its callers from their tokens. */
export interface UserReads {
  /** The attributes that are read through a reference to the user, as in `resource.owner.level`. */
  readonly attributes: readonly string[];
  readonly tags: boolean;
  readonly parents: boolean;
  /**
   * The caller's own item could deny the request, because a restriction looks into the principal and some request can
   * lead to a user's item.
   */
  readonly mayDeny: boolean;
}

/** What the handler must know of the store's policies on one route. */
export interface RouteNeeds {
  readonly comparedIds: readonly ComparedIds[];
  /** What the policies read of a user's item, by the principal's type. */
  readonly userReads: Readonly<Record<string, UserReads>>;
}

export interface Config {
  readonly version: string;
  readonly schema: SchemaJson<string>;
  /** The first source's principal, which handlers that were bundled with 0.1.0 read. */
  readonly principal?: Principal;
  /** `audiences` has the fixed audiences if the environment has no room for them, and is otherwise empty. */
  readonly sources: readonly { readonly principal: Principal; readonly audiences: readonly string[] }[];
  readonly routes: Routes;
  readonly passToBackend: Readonly<Record<string, BackendValue>>;
  readonly notBeforeLeewaySeconds: number;
  readonly keyGraceSeconds: number;
  /** The entities that policies name and look into. */
  readonly namedEntities: readonly EntityUid[];
  /** The entities that restrictions look into, by route. */
  readonly lookedInto: Readonly<Record<string, readonly LookedInto[]>>;
  /** What else the handler must know of the policies, by route. */
  readonly needs: Readonly<Record<string, RouteNeeds>>;
  /** Another authorizer or an identity source of the store makes ids with another prefix. */
  readonly hasOtherPrefixes: boolean;
  readonly loadsEntities: boolean;
  readonly strictEntities: boolean;
  readonly maxDepth: number;
  readonly isCached: boolean;
  readonly enforce: boolean;
  readonly logInputs: boolean;
  readonly localDecisions: boolean;
  readonly maxPolicyAgeSeconds: number;
}

export const isEverUnenforced = ({ enforce, routes }: Pick<Config, "enforce" | "routes">): boolean =>
  enforce === false || Object.values(routes).some((route) => route.enforce === false);

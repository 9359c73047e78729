import type { TerraformProvider } from "cdktf";
import type { AcceptedGap } from "../../model/authorizer/caller-record";
import type { BackendValue, ValueSource } from "../../model/authorizer/handler-config";
import { DEFAULT_POLICY_AGE_SECONDS } from "../../model/service-rules";
import type { CognitoTokens, GroupMapping, OidcTokens } from "../identity/token-source";
import type { IPolicyStore } from "../interfaces";
import type { Movable } from "../terraform/moves";
import type { PropRule, PropRules, PropsWithDefaults } from "../terraform/prop-rules";

/** How an authorizer reads a token's groups. A list needs no setting. */
interface TokenGroups extends GroupMapping {
  /**
   * What stands between the names, where the claim is one text.
   * @default - text that could be several names is denied
   */
  readonly separator?: string;
  /**
   * Reads the claim as Cognito passes on SAML values: `[a, b]` or a lone value, each URL form-encoded.
   * @default - nothing is decoded
   */
  readonly format?: "cognito-saml";
  /**
   * Keeps only the groups that match, with `*` as in Cedar. Synth refuses it where a dropped group could matter.
   * @default - all, and a token with over 99 is denied
   */
  readonly only?: readonly string[];
}

/** How a token's claims become the principal. */
export interface PrincipalMapping {
  /** The principal's entity type, with or without its namespace. */
  readonly type: string;
  /**
   * The claim that gives the id. Users must be unable to choose or change it.
   * @default "sub"
   */
  readonly idClaim?: string;
  /**
   * The claim that gives each attribute, by the attribute's name.
   * @default - the token gives no attributes
   */
  readonly attributes?: Readonly<Record<string, string>>;
  /**
   * Turns the token's groups into parents.
   * @default - the token gives no parents
   */
  readonly groups?: TokenGroups;
  /**
   * Loads the principal, for its other attributes and parents, and denies one that is not stored.
   * @default false
   */
  readonly lookup?: boolean;
}

/** The question that a route asks. */
export interface RouteMapping {
  /** The action's id. */
  readonly action: string;
  /** The resource that the request is about. */
  readonly resource: {
    /** Its entity type, with or without its namespace. */
    readonly type: string;
    /** Fixed text, path parameters as in `"{id}"`, or another source. */
    readonly id: string | ValueSource;
    /**
     * Loads the resource, and denies one that is not stored.
     * @default - true where entities are stored, unless the type is an enum
     */
    readonly lookup?: boolean;
    /**
     * Where its attributes come from. Callers choose the path, the query and the headers.
     * @default - it has those that are stored
     */
    readonly attributes?: Readonly<Record<string, ValueSource>>;
  };
  /**
   * Where each field of the context comes from.
   * @default - an empty context
   */
  readonly context?: Readonly<Record<string, ValueSource>>;
  /**
   * With false, a valid token's request goes through whatever the decision, which is still logged.
   * @default - the authorizer's `enforce`
   */
  readonly enforce?: boolean;
}

/** The options that a source of tokens has only in an authorizer. */
interface SourceOptions {
  /**
   * Names each user and group `prefix|id`, as an identity source does. For a pool, give the pool's id.
   * @default - ids are as the token has them
   */
  readonly entityIdPrefix?: string;
  /**
   * The claims that a token must carry. A list or a `scope` must hold the value.
   * @default - none
   */
  readonly requireClaims?: Readonly<Record<string, string | number | boolean>>;
  /**
   * How this source's claims become the principal.
   * @default - the authorizer's `principal`
   */
  readonly principal?: PrincipalMapping;
}

/** An OpenID Connect issuer, with the options that only an authorizer takes. */
interface IssuerTokens extends OidcTokens {
  /**
   * The https URL of the issuer's signing keys.
   * @default - the one in the issuer's discovery document
   */
  readonly jwksUri?: string;
}

export type TokenSource = (CognitoTokens | IssuerTokens) & SourceOptions;

export interface AuthorizerProps extends Movable {
  /** The store to ask. It must have a schema. */
  readonly store: IPolicyStore;
  /** Whose tokens count: a Cognito user pool's, or an OpenID Connect issuer's, or those of several. */
  readonly tokens: TokenSource | readonly TokenSource[];
  /**
   * How a token's claims become the principal.
   * @default - each source of tokens has its own
   */
  readonly principal?: PrincipalMapping;
  /** The question for each route, such as `"DELETE /documents/{id}"`. Or the path of a YAML or JSON file of them. */
  readonly routes: Readonly<Record<string, RouteMapping>> | string;
  /**
   * A DynamoDB table of entities, whose only key is the string `uid`.
   * @default - no entity is loaded
   */
  readonly entityTable?: {
    /** The table's name. */
    readonly name: string;
    /** The table's ARN. */
    readonly arn: string;
    /**
     * The customer key that encrypts it, which the function may then use through DynamoDB.
     * @default - that of a `DynamodbTable`'s `serverSideEncryption`
     */
    readonly kmsKeyArn?: string;
  };
  /**
   * Denies a request whose stored data may be stale or missing: an item has an attribute that the schema lacks,
   * an item disagrees with the token, or a restriction looks into an entity that is not stored.
   * @default false - the request is decided on what there is, and the log and a metric tell of it
   */
  readonly strictEntities?: boolean;
  /**
   * With false, a valid token's request goes through whatever the decision, which is still logged and counted as
   * `WouldDeny`. It is for watching an API that is in use before enforcing anything. A route can override it.
   * @default true
   */
  readonly enforce?: boolean;
  /**
   * Adds the context and the entities to each line of the log, so that `avp explain --log` can replay it.
   * @default false - they may hold personal data
   */
  readonly logInputs?: boolean;
  /**
   * Decides in the function, from a copy of the static policies and templates, wherever no link could change the
   * answer. The zip gains Cedar's wasm, and the role may read the store's policies.
   * @default false - the store answers every request
   */
  readonly localDecisions?: boolean;
  /**
   * How old the copy for `localDecisions` may be, up to an hour.
   * @default 30
   */
  readonly maxPolicyAgeSeconds?: number;
  /**
   * Silences synth's warnings about these restrictions, whose data a route does not give.
   * @default - every gap draws a warning
   */
  readonly acceptGaps?: readonly AcceptedGap[];
  /**
   * A `.cedar` file or folder with policies that the store holds and this app does not deploy. The authorizer
   * loads and checks what they need too.
   * @default - only the app's own policies count
   */
  readonly otherPolicies?: string;
  /**
   * The path of a bundle that exports `handler = createHandler({ resolve })`.
   * @default - the prebuilt handler
   */
  readonly handlerFile?: string;
  /**
   * How many steps from the principal or the resource an entity may be. A deeper hierarchy is denied.
   * @default 10
   */
  readonly maxDepth?: number;
  /**
   * How long API Gateway caches a decision.
   * @default 0 - a revoked grant is never served from the cache
   */
  readonly cacheSeconds?: number;
  /**
   * What the backend gets beside the principal, the action and the resource, by the name that it gets it under.
   * @default - nothing more
   */
  readonly passToBackend?: Readonly<Record<string, BackendValue>>;
  /**
   * How far ahead a token's `nbf` may be, up to 300. `exp` has no leeway.
   * @default 5
   */
  readonly notBeforeLeewaySeconds?: number;
  /**
   * How long an issuer's last keys go on serving while it is down, up to a day.
   * @default 0 - after 10 minutes without keys, requests get 500
   */
  readonly keyGraceSeconds?: number;
  /**
   * The function's memory, in megabytes.
   * @default 512 - Lambda gives CPU in proportion, and a cold start needs it
   */
  readonly memorySize?: number;
  /**
   * The time within which every call of a request has to finish.
   * @default 5
   */
  readonly timeoutSeconds?: number;
  /**
   * How long the audit log is kept. 0 keeps it for ever.
   * @default 90
   */
  readonly logRetentionDays?: number;
  /**
   * The function's name, with which the name of its log group starts.
   * @default - made from the path that the construct has when it is first deployed
   */
  readonly functionName?: string;
  /**
   * The AWS provider to deploy with. Its region must be that of the store and the table.
   * @default - the stack's default AWS provider
   */
  readonly provider?: TerraformProvider;
}

interface AuthorizerPropRule extends PropRule {
  /** The first format of the handler's config that had this prop. Older custom bundles would ignore it. */
  readonly sinceFormat?: number;
}

/** The retentions that CloudWatch accepts. */
const RETENTION_DAYS = [
  0, 1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

/** The props that only set up the function in Terraform. The handler never sees them. */
const FUNCTION_PROPS = {
  memorySize: { default: 512, range: [128, 10_240], mayBeTerraformValue: true },
  timeoutSeconds: { default: 5, range: [1, 900], mayBeTerraformValue: true },
  logRetentionDays: { default: 90, oneOf: RETENTION_DAYS, mayBeTerraformValue: true },
} as const;

export const AUTHORIZER_PROPS = {
  ...{ store: {}, tokens: {}, principal: {}, routes: {}, entityTable: {}, acceptGaps: {}, otherPolicies: {} },
  ...{ handlerFile: {}, functionName: {}, provider: {}, movedFrom: {} },
  ...FUNCTION_PROPS,
  maxDepth: { default: 10, range: [0, 99] },
  cacheSeconds: { default: 0, range: [0, 3600] },
  passToBackend: { default: undefined, sinceFormat: 2 },
  strictEntities: { default: false, sinceFormat: 2 },
  notBeforeLeewaySeconds: { default: 5, range: [0, 300], sinceFormat: 2 },
  keyGraceSeconds: { default: 0, range: [0, 86_400], sinceFormat: 2 },
  enforce: { default: true, sinceFormat: 3 },
  logInputs: { default: false, sinceFormat: 3 },
  localDecisions: { default: false, sinceFormat: 3 },
  maxPolicyAgeSeconds: { default: DEFAULT_POLICY_AGE_SECONDS, range: [1, 3600], sinceFormat: 3 },
} as const satisfies PropRules<AuthorizerProps, AuthorizerPropRule>;

export type AuthorizerSettings = PropsWithDefaults<AuthorizerProps, typeof AUTHORIZER_PROPS>;

/** Returns the settings that bear on decisions. They go into the zip, and `avp diff` compares them. */
export function handlerSettings(settings: AuthorizerSettings) {
  const entries = Object.entries(settings).filter(([name]) => !Object.hasOwn(FUNCTION_PROPS, name));
  return Object.fromEntries(entries) as Omit<AuthorizerSettings, keyof typeof FUNCTION_PROPS>;
}

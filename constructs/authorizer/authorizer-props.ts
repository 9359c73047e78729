import type { TerraformProvider } from "cdktf";
import type { ValueSource } from "../../model/authorizer/handler-config";
import type { CognitoTokens, GroupMapping, OidcTokens } from "../identity/token-source";
import type { IPolicyStore } from "../interfaces";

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
  readonly groups?: GroupMapping;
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
  };
  /**
   * Where each field of the context comes from.
   * @default - an empty context
   */
  readonly context?: Readonly<Record<string, ValueSource>>;
}

export interface AuthorizerProps {
  /** The store to ask. It must have a schema. */
  readonly store: IPolicyStore;
  /** Whose tokens count: a Cognito user pool's, or an OpenID Connect issuer's. */
  readonly tokens:
    | CognitoTokens
    | (OidcTokens & {
        /**
         * The https URL of the issuer's signing keys.
         * @default - the one in the issuer's discovery document
         */
        readonly jwksUri?: string;
      });
  /** How a token's claims become the principal. */
  readonly principal: PrincipalMapping;
  /** The question for each route, such as `"DELETE /documents/{id}"`. Or the path of a YAML or JSON file of them. */
  readonly routes: Readonly<Record<string, RouteMapping>> | string;
  /**
   * A DynamoDB table of entities, whose only key is the string `uid`.
   * @default - no entity is loaded
   */
  readonly entityTable?: { readonly name: string; readonly arn: string };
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
   * The function's name, which also names its log group.
   * @default - made from the construct's path, with the stack's name
   */
  readonly functionName?: string;
  /**
   * The AWS provider to deploy with. Its region must be that of the store and the table.
   * @default - the stack's default AWS provider
   */
  readonly provider?: TerraformProvider;
}

import type { TerraformProvider } from "cdktf";
import type { ValueSource } from "../../model/authorizer/handler-config";
import type { CognitoTokens, GroupMapping, OidcTokens } from "../identity/token-source";
import type { IPolicyStore } from "../store/store-base";

/** How a token's claims become the principal. */
export interface PrincipalMapping {
  /** An entity type, with or without its namespace. */
  readonly type: string;
  /** @default "sub" - another claim must be one that users can neither choose nor change */
  readonly idClaim?: string;
  /** @default - none. The claim that gives each attribute */
  readonly attributes?: Readonly<Record<string, string>>;
  /** @default - the token gives no parents */
  readonly groups?: GroupMapping;
  /** @default false - when true, the principal must be stored, and gets its other attributes and parents from there */
  readonly lookup?: boolean;
}

/** The question that a route asks. */
export interface RouteMapping {
  readonly action: string;
  readonly resource: {
    /** An entity type, with or without its namespace. */
    readonly type: string;
    /** Fixed text, path parameters as in `"{id}"`, or another source. */
    readonly id: string | ValueSource;
    /** @default - true where entities are stored: the resource is loaded, and an unknown one is denied */
    readonly lookup?: boolean;
  };
  /** @default - an empty context */
  readonly context?: Readonly<Record<string, ValueSource>>;
}

export interface AuthorizerProps {
  /** It must have a schema. */
  readonly store: IPolicyStore;
  readonly tokens:
    | CognitoTokens
    | (OidcTokens & {
        /** @default - the one in the issuer's discovery document */
        readonly jwksUri?: string;
      });
  readonly principal: PrincipalMapping;
  /** By method and path, such as `"DELETE /documents/{id}"`. Or the path of a YAML or JSON file with the same. */
  readonly routes: Readonly<Record<string, RouteMapping>> | string;
  /** @default - none. A DynamoDB table whose only key is the string `uid` */
  readonly entityTable?: { readonly name: string; readonly arn: string };
  /** @default - the prebuilt handler. The path of a bundle that exports `handler = createHandler({ resolve })` */
  readonly handlerFile?: string;
  /** @default 10 - how many steps from the principal or the resource an entity may be. Any further is denied */
  readonly maxDepth?: number;
  /** @default 0 - a revoked grant is never served from the gateway's cache */
  readonly cacheSeconds?: number;
  /** @default 512 - megabytes. Lambda gives CPU in proportion, and a cold start needs it */
  readonly memorySize?: number;
  /** @default 5 - every call of a request has to finish within it */
  readonly timeoutSeconds?: number;
  /** @default 90 - 0 keeps the audit log for ever */
  readonly logRetentionDays?: number;
  /** @default - made from the construct's path, with the stack's name */
  readonly functionName?: string;
  /** @default - the stack's default AWS provider. Its region must be that of the store and the table */
  readonly provider?: TerraformProvider;
}

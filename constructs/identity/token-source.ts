/** Checks and records the sources of tokens of an authorizer or an identity source. */

import { type TerraformResource, TerraformStack, Token } from "cdktf";
import type { Construct } from "constructs";
import type { SourceRecord } from "../../model/authorizer/caller-record";
import { DEFAULT_TOKEN_USE, poolIssuers } from "../../model/authorizer/handler-config";
import { isMap, type Report, readFields } from "../../model/data";
import { mayHoldUnknown } from "../../model/policies/unknowns";
import { type Element, ResourceReader } from "../terraform/resource-reader";
import { holdsValue, referenceText } from "../terraform/terraform-text";
import { RecordedValues } from "../terraform/value-identity";
/** The tokens of a Cognito user pool. */
export interface CognitoTokens {
  /** The pool's ARN, not its id. */
  readonly userPoolArn: string;
  /** The app clients whose tokens count. None of them may let users write a claim that a policy reads. */
  readonly clientIds: readonly string[];
  /**
   * The kind of token. An access token has custom attributes only if a trigger puts them there.
   * @default "id"
   */
  readonly tokenUse?: "id" | "access";
}

/** The tokens of any OpenID Connect issuer. */
export interface OidcTokens {
  /** Exactly as the `iss` claim has it. It must be an https URL, unless an authorizer has `jwksUri`. */
  readonly issuer: string;
  /** The `aud` claim must hold one of these. */
  readonly audiences: readonly string[];
}

/** Turns the names in a claim into the principal's parents. */
export interface GroupMapping {
  /** The groups' entity type, with or without its namespace. */
  readonly type: string;
  /**
   * The claim that lists the groups.
   * @default - `cognito:groups` for a user pool, and `groups` for other issuers
   */
  readonly claim?: string;
}

const POOL_ARN = /^arn:[\w-]+:cognito-idp:[\w-]+:\d{12}:userpool\/[\w-]+_[a-zA-Z0-9]+$/;
const HTTPS_URL = /^https:\/\/[^\s/?#]+(\/[^\s#]*)?$/;

export const PREFIX_HINT = "every id from a token starts with it";

export const isCognito = (tokens: unknown): tokens is CognitoTokens =>
  isMap(tokens) && "userPoolArn" in tokens;

export function issuerOf(tokens: CognitoTokens | OidcTokens): string {
  if (!isCognito(tokens)) return referenceText(tokens.issuer);
  return holdsValue(tokens.userPoolArn)
    ? referenceText(tokens.userPoolArn)
    : (poolIssuers(tokens.userPoolArn)[0] ?? "");
}

/**
 * Describes token sources for the checks and for `avp diff`. Make a recorder only at synth, since it reads the whole
 * app.
 */
export class SourceRecorder {
  readonly values: RecordedValues;
  private readonly reader: ResourceReader;
  private readonly pools: readonly { readonly element: Element; readonly id: string; readonly arn: string }[];

  constructor(scope: Construct) {
    this.values = new RecordedValues(TerraformStack.of(scope));
    this.reader = new ResourceReader(scope);
    this.pools = this.reader.resources("aws_cognito_user_pool").map((element) => {
      const [id = "", arn = ""] = ["id", "arn"].map((name) =>
        new RecordedValues(element.cdktfStack).data((element as TerraformResource).getStringAttribute(name)),
      );
      return { element, id, arn };
    });
  }

  get poolIds(): string[] {
    return this.pools.map(({ id }) => id);
  }

  /** Returns the id of the pool with this ARN. */
  poolId(userPoolArn: string): string {
    const arn = this.values.data(userPoolArn);
    return this.pools.find((pool) => pool.arn === arn)?.id ?? arn.replace(/^arn:.*\//, "");
  }

  source(
    tokens: (CognitoTokens | OidcTokens) & { tokenUse?: string },
  ): Pick<SourceRecord, "issuer" | "pool" | "tokenUse" | "settings"> {
    const { principal: _, ...settings } = this.values.data({ principal: undefined, ...tokens });
    if (!isCognito(settings)) return { issuer: settings.issuer, tokenUse: tokens.tokenUse, settings };
    const { userPoolArn, tokenUse = DEFAULT_TOKEN_USE } = settings;
    const declared = this.pools.find(({ arn }) => arn === userPoolArn)?.element;
    const hasTrigger = /pre_token_generation/.test(
      JSON.stringify((declared && this.reader.argument(declared, "lambda_config")) ?? ""),
    );
    const issuer = mayHoldUnknown(userPoolArn) ? userPoolArn : (poolIssuers(userPoolArn)[0] ?? "");
    return { issuer, pool: { hasTrigger }, tokenUse, settings: { ...settings, tokenUse } };
  }
}

/** Checks a token source, and returns whether it is valid. `more` has the further keys that the construct takes. */
export function checkTokens(
  tokens: unknown,
  more: Record<"pool" | "oidc", readonly string[]>,
  report: Report,
): boolean {
  const [source, list, ...rest] = isCognito(tokens)
    ? (["userPoolArn", "clientIds", "tokenUse", ...more.pool] as const)
    : (["issuer", "audiences", ...more.oidc] as const);
  const fields = readFields(tokens, [source, list, ...rest], [], report);
  if (!fields) return false;
  let isSound = true;
  const demand = (holds: boolean, key: string, message: string, hint?: string): void => {
    if (!holds) report([key], message, hint);
    isSound &&= holds;
  };
  const matches = (key: string, form: RegExp): boolean => {
    const text = fields[key];
    return typeof text === "string" && (holdsValue(text) || form.test(text));
  };

  // With `jwksUri`, nothing is fetched from the issuer, so the issuer can be any name.
  if (source === "issuer")
    demand(
      matches(source, fields.jwksUri ? /^\S+$/ : HTTPS_URL),
      source,
      "expected an https URL",
      rest.includes("jwksUri") ? "any other issuer needs jwksUri too" : undefined,
    );
  else
    demand(matches(source, POOL_ARN), source, "expected the ARN of a user pool", "pass its arn, not its id");
  if (fields.jwksUri !== undefined) demand(matches("jwksUri", HTTPS_URL), "jwksUri", "expected an https URL");
  const names = fields[list];
  demand(
    Token.isUnresolved(names) ||
      (Array.isArray(names) && names.length > 0 && names.every((name) => name && typeof name === "string")),
    list,
    "expected a list of at least one",
    "without it, a token that was issued for any other application would do",
  );
  const { tokenUse = DEFAULT_TOKEN_USE } = fields;
  demand(tokenUse === "id" || tokenUse === "access", "tokenUse", 'expected "id" or "access"');
  const { entityIdPrefix: prefix } = fields;
  const isPrefix = typeof prefix === "string" && (holdsValue(prefix) || /^.{1,100}$/u.test(prefix));
  demand(prefix === undefined || isPrefix, "entityIdPrefix", "expected 1 to 100 characters", PREFIX_HINT);
  return isSound;
}

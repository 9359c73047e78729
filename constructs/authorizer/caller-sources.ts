/** Reads an authorizer's sources of tokens, and checks that no source's token can pass for another's. */
import { Fn, Token } from "cdktf";
import { sharedType } from "../../model/authorizer/caller-record";
import {
  DEFAULT_TOKEN_USE,
  type Principal,
  type Settings,
  type SourceSetting,
  settingName,
} from "../../model/authorizer/handler-config";
import { readPrincipal } from "../../model/authorizer/read-principal";
import { isMap, type Report } from "../../model/data";
import type { Schema } from "../../model/schema/schema";
import { checkTokens, isCognito, issuerOf } from "../identity/token-source";
import type { PropChecks } from "../terraform/synth-checks";
import { holdsValue, referenceText, textWithValues } from "../terraform/terraform-text";
import type { AuthorizerProps, TokenSource } from "./authorizer-props";

const OWN_KEYS = ["entityIdPrefix", "requireClaims", "principal"];
/** These claims name the app client, and a person's token has them just as a machine's does. */
const CLIENT_CLAIMS = ["client_id", "azp", "appid", "cid"];
/** For each kind of token, the claims that a pool never puts in it, each with the cure. */
const POOL_CLAIMS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  access: { "cognito:username": 'use "username"' },
  id: { username: 'use "cognito:username"', client_id: 'set tokenUse to "access"' },
};

export interface CallerSource {
  /** The source's prop as findings name it, such as `tokens[1]`. */
  readonly name: string;
  readonly tokens: TokenSource;
  readonly principal: Principal;
  /** The prop that the principal came from. */
  readonly principalProp: string;
}

/** Reports every faulty source, and returns the others. */
export function readCallerSources(
  props: AuthorizerProps,
  schema: Schema | undefined,
  checks: PropChecks,
): CallerSource[] {
  const isList = Array.isArray(props.tokens);
  const given = [props.tokens].flat() as TokenSource[];
  if (given.length === 0) checks.about("tokens")([], "expected at least one source");
  const sources = given.flatMap((tokens, index): CallerSource[] => {
    const name = isList ? `tokens[${index}]` : "tokens";
    const isSound = checkTokens(
      tokens,
      { pool: OWN_KEYS, oidc: [...OWN_KEYS, "jwksUri"] },
      checks.about(name),
    );
    const principalProp = tokens?.principal ? `${name}.principal` : "principal";
    const [mapping, report] = [tokens?.principal ?? props.principal, checks.about(principalProp)];
    refuseValuesInZip(mapping, report);
    const principal = schema && readPrincipal(mapping, isCognito(tokens), { schema, report });
    if (!isSound || !principal) return [];
    return [{ name, tokens, principal, principalProp }];
  });
  for (const [index, source] of sources.entries()) {
    checkClaims(source, checks);
    for (const earlier of sources.slice(0, index)) checkApart(source, earlier, checks.about(source.name));
  }
  return sources;
}

export function refuseValuesInZip(prop: unknown, report: Report): void {
  if (holdsValue(JSON.stringify(prop ?? null)))
    report([], "it cannot hold a Terraform value, since it goes into the zip", "use fixed text");
}

function checkClaims(
  { name, tokens, principal: { idClaim }, principalProp }: CallerSource,
  checks: PropChecks,
): void {
  const { requireClaims = {} } = tokens;
  const isValue = (value: unknown): boolean =>
    typeof value === "string" ? value.trim() !== "" : ["number", "boolean"].includes(typeof value);
  if (!isMap(requireClaims) || !Object.values(requireClaims).every(isValue)) {
    checks.about(name)(
      ["requireClaims"],
      "expected a text, a number or a Boolean for each claim",
      'write it as in { scope: "jobs/run" }',
    );
  } else if (CLIENT_CLAIMS.includes(idClaim) && Object.keys(requireClaims).length === 0) {
    checks.warn(
      `${principalProp}.idClaim: a person's token has ${idClaim} too, so whoever signs in through that client would pass for it`,
      `set ${name}.requireClaims to a claim that only machines get, such as a scope of their own`,
    );
  }
  const tokenUse = isCognito(tokens) ? (tokens.tokenUse ?? DEFAULT_TOKEN_USE) : "";
  const cure = POOL_CLAIMS[tokenUse]?.[idClaim];
  if (typeof cure === "string")
    checks.about(principalProp)(
      ["idClaim"],
      `a pool's ${tokenUse} token has no ${idClaim}, so every request would get 403`,
      cure,
    );
}

function checkApart(source: CallerSource, other: CallerSource, report: Report): void {
  const idsOf = ({ tokens, principal }: CallerSource) => ({
    prefix: referenceText(tokens.entityIdPrefix ?? ""),
    principal,
  });
  const type = sharedType(idsOf(source), idsOf(other));
  if (type)
    report(
      [],
      `it would give the same ${type} ids as ${other.name}, so a token of one could pass for the other's`,
      "give each source an entityIdPrefix of its own. One may have none",
    );
  const [ours, theirs] = [source, other].map(({ tokens }) => audiencesOf(tokens).map(referenceText));
  if (issuerOf(source.tokens) === issuerOf(other.tokens) && ours?.some((each) => theirs?.includes(each)))
    report(
      [],
      `it shares its issuer and an audience with ${other.name}, so a token could be either's`,
      "give each its own audiences or app clients",
    );
}

const audiencesOf = (tokens: TokenSource): readonly string[] =>
  isCognito(tokens) ? tokens.clientIds : tokens.audiences;

/** Returns the audiences that hold no Terraform value. Only these can go into the zip. */
export function fixedAudiences({ tokens }: CallerSource): string[] {
  return Token.isUnresolved(audiencesOf(tokens))
    ? []
    : audiencesOf(tokens).filter((each) => !holdsValue(each));
}

/** Returns the function's environment variables for its sources. */
export function settingsOf(sources: readonly CallerSource[], withFixedAudiences: boolean): Partial<Settings> {
  const entries = sources.flatMap(({ tokens }, index) => {
    const audiences = audiencesOf(tokens);
    const text = (value: string | undefined): string | undefined => value && textWithValues(value);
    const settings: Partial<Record<SourceSetting, string>> = {
      ...(isCognito(tokens)
        ? { USER_POOL_ARN: tokens.userPoolArn, TOKEN_USE: tokens.tokenUse ?? DEFAULT_TOKEN_USE }
        : { TOKEN_ISSUER: text(tokens.issuer), JWKS_URI: text(tokens.jwksUri) }),
      ENTITY_ID_PREFIX: text(tokens.entityIdPrefix),
      REQUIRE_CLAIMS: text(JSON.stringify(tokens.requireClaims)),
      TOKEN_AUDIENCES: Token.isUnresolved(audiences)
        ? Fn.jsonencode(audiences)
        : text(JSON.stringify(audiences.filter((each) => withFixedAudiences || holdsValue(each)))),
    };
    return Object.entries(settings).flatMap(([name, value]) =>
      value ? [[settingName(name as SourceSetting, index), value]] : [],
    );
  });
  return Object.fromEntries(entries);
}

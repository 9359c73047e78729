/** Turns a token into a principal, as a store's identity source does. */
import { verifyJwtSync } from "aws-jwt-verify/jwt-verifier";
import { type DataMap, isMap } from "../../model/data";
import type { CedarRecord, CedarValue, Entity } from "../../model/entities/entity";
import type { Issuer } from "../issuer";
import type { Dates } from "./members";
import { invalid } from "./service-errors";

type TokenKind = "identityToken" | "accessToken";

export interface IdentitySource {
  readonly id: string;
  readonly dates: Dates;
  /** The configuration exactly as the caller sent it. */
  readonly configuration: object;
  readonly principalType: string;
  readonly issuer: string;
  readonly isCognito: boolean;
  readonly kinds: readonly TokenKind[];
  /** An empty list accepts every audience. */
  readonly audiences: readonly string[];
  readonly prefix: string;
  readonly idClaim: string;
  readonly groups?: { readonly type: string; readonly claim: string };
}

interface Identity {
  readonly principal: Entity;
  /** These values are added to the context of each request. */
  readonly context: CedarRecord;
}

/** An ID token's claims become attributes, and an access token's become `context.token`. */
export function identify(
  source: IdentitySource,
  tokens: Partial<Record<TokenKind, string>>,
  issuer: Issuer,
): Identity {
  const [id, access] = (["identityToken", "accessToken"] as const).map((kind) => {
    const token = tokens[kind];
    return token === undefined ? undefined : verify(token, kind, source, issuer);
  });
  const name = (id ?? access)?.[source.idClaim];
  if (typeof name !== "string") throw invalid("/", `Expected a token with the claim ${source.idClaim}`);
  if (access && access[source.idClaim] !== name) throw invalid("/", "The two tokens are of different users");

  const { groups, prefix } = source;
  const parents = groups
    ? [...new Set([id, access].flatMap((claims) => words(claims?.[groups.claim])))].map((group) => ({
        type: groups.type,
        id: `${prefix}|${group}`,
      }))
    : [];
  const recordOf = (claims: DataMap): CedarRecord =>
    toCedar({ ...claims, [groups?.claim ?? "cognito:groups"]: undefined }) as CedarRecord;
  const uid = { type: source.principalType, id: `${prefix}|${name}` };
  return {
    principal: { uid, attrs: recordOf(id ?? {}), parents },
    context: access ? { token: recordOf({ ...access, scope: access.scope && words(access.scope) }) } : {},
  };
}

function verify(token: string, kind: TokenKind, source: IdentitySource, issuer: Issuer): DataMap {
  const refuse = (reason: string) => invalid(`/${kind}`, reason);
  if (!source.kinds.includes(kind)) throw refuse("The identity source does not take this kind of token");
  let claims: DataMap;
  try {
    claims = verifyJwtSync(token, issuer.jwks, { issuer: source.issuer, audience: null });
  } catch (error) {
    throw refuse((error as Error).message);
  }
  if (source.isCognito && claims.token_use !== (kind === "accessToken" ? "access" : "id")) {
    throw refuse("The token has another token_use");
  }
  const audiences = [claims.aud ?? claims.cid ?? claims.client_id].flat();
  if (source.audiences.length > 0 && !source.audiences.some((each) => audiences.includes(each))) {
    throw refuse("The token is for another audience");
  }
  return claims;
}

const words = (claim: unknown): string[] =>
  Array.isArray(claim) ? claim.map(String) : (String(claim ?? "").match(/\S+/g) ?? []);

/** Cedar has no null and no fraction, so such claims are left out. */
function toCedar(value: unknown): CedarValue | undefined {
  if (Array.isArray(value)) return value.map(toCedar).filter((item) => item !== undefined);
  if (isMap(value)) {
    const entries = Object.entries(value).map(([name, inner]) => [name, toCedar(inner)]);
    return Object.fromEntries(entries.filter(([, inner]) => inner !== undefined));
  }
  const isPlain = typeof value === "string" || typeof value === "boolean" || Number.isSafeInteger(value);
  return isPlain ? (value as CedarValue) : undefined;
}

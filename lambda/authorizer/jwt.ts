/** Finds a request's token, and verifies it. */

import { CognitoJwtVerifier, JwtVerifier } from "aws-jwt-verify";
import * as errors from "aws-jwt-verify/error";
import { SimpleFetcher } from "aws-jwt-verify/https";
import { SimpleJwksCache } from "aws-jwt-verify/jwk";
import type { Settings } from "../../model/authorizer/handler-config";
import type { DataMap } from "../../model/data";
import { withDeadline } from "../shared/store-calls";
import type { GatewayRequest } from "./gateway-request";
import { outage, Refusal } from "./outcome";

/** The library keeps keys for ever, so a key that the issuer has withdrawn would stay trusted. */
const KEYS_LIFETIME_MS = 10 * 60_000;

/** The library's own messages quote parts of the token. */
const COMPLAINTS = [
  [errors.JwtParseError, "is malformed or unsigned"],
  [errors.JwtExpiredError, "has expired"],
  [errors.JwtNotBeforeError, "is not valid yet"],
  [errors.JwtInvalidSignatureError, "has a wrong signature"],
  [errors.JwtInvalidSignatureAlgorithmError, "has a wrong algorithm"],
  [errors.JwtInvalidIssuerError, "is from another issuer"],
  [errors.ParameterValidationError, "is from another issuer"],
  [errors.JwtInvalidAudienceError, "is for another audience"],
  [errors.CognitoJwtInvalidClientIdError, "is for another client"],
  [errors.CognitoJwtInvalidTokenUseError, "has another token_use"],
  [errors.KidNotFoundInJwksError, "is signed with an unknown key"],
  [errors.WaitPeriodNotYetEndedJwkError, "is signed with an unknown key"],
] as const;

interface Verifier {
  verify(token: string): Promise<DataMap>;
}

export function tokenOf(request: GatewayRequest): string {
  const [value, another] = request.headers("authorization");
  if (another !== undefined) throw new Refusal("bad-token", "the Authorization header is repeated");
  if (!value) throw new Refusal("no-token", "there is no Authorization header");
  return value.replace(/^Bearer +/i, "");
}

export class JwtVerification {
  private verifier: Verifier;
  private createdAt = Date.now();

  constructor(
    private readonly settings: Settings,
    private readonly fetch: Fetch,
  ) {
    this.verifier = this.newVerifier();
  }

  async claimsOf(token: string, timeoutMs: number): Promise<DataMap> {
    if (Date.now() - this.createdAt > KEYS_LIFETIME_MS) {
      this.verifier = this.newVerifier();
      this.createdAt = Date.now();
    }
    const verify = () => this.verifier.verify(token).catch(toRefusal);
    const claims = await withDeadline("the key endpoint", timeoutMs, verify).catch(
      outage("keys-unavailable"),
    );
    if (claims instanceof Refusal) throw claims;
    // The library checks these two only if they are there.
    if (claims.exp === undefined) throw new Refusal("bad-token", "the token has no exp");
    if (!claims.sub) throw new Refusal("bad-token", "the token has no sub");
    return claims;
  }

  private newVerifier(): Verifier {
    const { USER_POOL_ARN, TOKEN_USE, TOKEN_ISSUER: issuer = "", JWKS_URI, TOKEN_AUDIENCES } = this.settings;
    const audience: string[] = JSON.parse(TOKEN_AUDIENCES);
    const jwksCache = new SimpleJwksCache({ fetcher: { fetch: (uri) => fetchKeys(uri, this.fetch) } });
    if (!USER_POOL_ARN) {
      return JwtVerifier.create(
        { issuer, audience, jwksUri: JWKS_URI ?? discoveryUri(issuer) },
        { jwksCache },
      );
    }
    const userPoolId = USER_POOL_ARN.slice(USER_POOL_ARN.indexOf("/") + 1);
    const tokenUse = TOKEN_USE === "access" ? "access" : "id";
    return CognitoJwtVerifier.create({ userPoolId, tokenUse, clientId: audience }, { jwksCache });
  }
}

function toRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof errors.JwksValidationError || error instanceof errors.JwkValidationError) {
    return new Refusal("keys-unavailable", error.message);
  }
  const [, complaint = "cannot be verified"] = COMPLAINTS.find(([kind]) => error instanceof kind) ?? [];
  return new Refusal("bad-token", `the token ${complaint}`);
}

export type Fetch = (uri: string) => Promise<ArrayBuffer>;

const DISCOVERY = "/.well-known/openid-configuration";

const discoveryUri = (issuer: string): string => issuer.replace(/\/$/, "") + DISCOVERY;

export function httpsFetch(): Fetch {
  const fetcher = new SimpleFetcher();
  return (uri) => fetcher.fetch(uri);
}

/** Fetches a key set, or the one that a discovery document points to. Any failure is an outage. */
async function fetchKeys(uri: string, fetch: Fetch): Promise<ArrayBuffer> {
  try {
    const body = await fetch(uri);
    if (!uri.endsWith(DISCOVERY)) return body;
    const { issuer, jwks_uri: keysUri } = JSON.parse(Buffer.from(body).toString());
    if (typeof issuer !== "string" || discoveryUri(issuer) !== uri || typeof keysUri !== "string") {
      throw new Error(`${uri} is not this issuer's discovery document`);
    }
    return await fetch(keysUri);
  } catch (error) {
    throw new Refusal("keys-unavailable", (error as Error).message);
  }
}

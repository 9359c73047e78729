/** Finds a request's token and the source that it is from, and verifies it. */
import { createPublicKey, type JsonWebKey, type KeyObject, verify } from "node:crypto";
import * as errors from "aws-jwt-verify/error";
import type { Jwk } from "aws-jwt-verify/jwk";
import { decomposeUnverifiedJwt, validateJwtFields } from "aws-jwt-verify/jwt";
import type { JwtHeader, JwtPayload } from "aws-jwt-verify/jwt-model";
import { supportedSignatureAlgorithms, verifyJwtSync } from "aws-jwt-verify/jwt-verifier";
import type { Config, Settings } from "../../model/authorizer/handler-config";
import type { DataMap } from "../../model/data";
import { quote } from "../../model/text";
import type { RequestFacts } from "./audit";
import { type Caller, carries } from "./claims";
import type { GatewayRequest } from "./gateway-request";
import { Refusal } from "./outcome";
import { discoveryUri, type Fetch, SigningKeys } from "./signing-keys";
import { readSources, type TokenSource } from "./token-sources";

/** These messages replace the library's own, which quote parts of the token. */
const COMPLAINTS = [
  [errors.JwtParseError, "is malformed or unsigned"],
  [errors.JwtExpiredError, "has expired"],
  [errors.JwtNotBeforeError, "is not valid yet"],
  [errors.JwtInvalidSignatureError, "has a wrong signature"],
] as const;

const bad = (complaint: string): Refusal => new Refusal("bad-token", `the token ${complaint}`);

export function tokenOf(request: GatewayRequest): string {
  const [value, another] = request.headers("authorization");
  if (another !== undefined) throw new Refusal("bad-token", "the Authorization header is repeated");
  if (!value) throw new Refusal("no-token", "there is no Authorization header");
  return value.replace(/^Bearer +/i, "");
}

export class JwtVerification {
  private readonly sources: readonly TokenSource[];
  /** The signing keys, by the URL that they come from. */
  private readonly keys = new Map<string, SigningKeys>();

  constructor(
    private readonly config: Config,
    settings: Settings,
    private readonly fetch: Fetch,
  ) {
    this.sources = readSources(config, settings);
  }

  async callerOf(token: string, timeoutMs: number, facts: RequestFacts): Promise<Caller> {
    const { header, payload: claims } = refusing(() => takeApart(token));
    const { kid, alg = "" } = header;
    if (!(supportedSignatureAlgorithms as readonly string[]).includes(alg)) {
      const which = /^[HP]S\d{3}$/.test(alg) ? ` (${alg})` : "";
      throw bad(
        `has a wrong algorithm${which}: only ${supportedSignatureAlgorithms.join(", ")} can be checked`,
      );
    }
    // Unverified claims may choose the source, since the token must then verify with that source's keys.
    const source = this.sourceOf(claims);
    const { keys, areStale } = await this.keysOf(source, String(claims.iss)).fitting(kid, alg, timeoutMs);
    facts.staleKeys = areStale;
    refusing(() => this.verify(token, claims, keys));
    // The library checks `exp` only if it is there, and gives it the leeway too, so it is checked here as well.
    if (claims.exp === undefined) throw bad("has no exp");
    if (claims.exp < Date.now() / 1000) throw bad("has expired");
    if (source.principal.idClaim === "sub" && !claims.sub) throw bad("has no sub");
    for (const [name, wanted] of Object.entries(source.requireClaims)) {
      if (!carries(claims, name, wanted))
        throw bad(`lacks the value that requireClaims wants in ${quote(name)}`);
    }
    return { ...source, claims };
  }

  private sourceOf({ iss, aud, client_id: client, token_use: use }: DataMap): TokenSource {
    const ofIssuer = this.sources.filter(({ issuers }) => issuers.includes(String(iss)));
    if (ofIssuer.length === 0) throw bad("is from another issuer");
    const ofUse = ofIssuer.filter(({ tokenUse }) => tokenUse === undefined || tokenUse === use);
    if (ofUse.length === 0) throw bad("has another token_use");
    const [source, second] = ofUse.filter(({ tokenUse, audiences }) =>
      [tokenUse === "access" ? client : aud].flat().some((each) => audiences.includes(each as string)),
    );
    if (second) throw bad("has the audiences of two sources, so it could be either's");
    if (!source) throw bad(ofUse[0]?.tokenUse ? "is for another client" : "is for another audience");
    return source;
  }

  private keysOf({ tokenUse, jwksUri }: TokenSource, issuer: string): SigningKeys {
    const uri = jwksUri ?? (tokenUse ? `${issuer}/.well-known/jwks.json` : discoveryUri(issuer));
    const keys = this.keys.get(uri) ?? new SigningKeys(uri, this.fetch, this.config.keyGraceSeconds * 1000);
    this.keys.set(uri, keys);
    return keys;
  }

  private verify(token: string, claims: DataMap, [key, ...others]: readonly Jwk[]): void {
    if (!key) throw bad("is signed with an unknown key, or with a wrong algorithm for its key");
    try {
      const options = { issuer: null, audience: null, graceSeconds: this.config.notBeforeLeewaySeconds };
      if (!Array.isArray(claims.scope)) verifyJwtSync(token, key, options, keyObjectOf);
      else {
        checkSignature(token, key);
        validateJwtFields(claims as JwtPayload, options);
      }
    } catch (error) {
      if (!(error instanceof errors.JwtInvalidSignatureError) || others.length === 0) throw error;
      this.verify(token, claims, others);
    }
  }
}

/** The library refuses a `scope` that is a list, as IdentityServer sends. So it checks the form of such a token without that claim. */
function takeApart(token: string): { header: JwtHeader; payload: JwtPayload } {
  try {
    return decomposeUnverifiedJwt(token);
  } catch (error) {
    if (!/scope claim/.test((error as Error).message)) throw error;
    const [header, body = "", signature] = token.split(".");
    const { scope, ...others } = JSON.parse(Buffer.from(body, "base64url").toString());
    if (!Array.isArray(scope) || scope.some((each) => typeof each !== "string")) throw error;
    const parts = decomposeUnverifiedJwt(
      [header, Buffer.from(JSON.stringify(others)).toString("base64url"), signature].join("."),
    );
    return { header: parts.header, payload: { ...parts.payload, scope: scope as never } };
  }
}

/** Verifies the signature, once the token's algorithm is known to be one that this key signs with. */
function checkSignature(token: string, jwk: Jwk): void {
  const [alg = "", end] = [takeApart(token).header.alg, token.lastIndexOf(".")];
  const key = { key: keyObjectOf(jwk), dsaEncoding: "ieee-p1363" } as const;
  const hash = alg.startsWith("Ed") ? null : `sha${alg.slice(2)}`;
  if (!verify(hash, Buffer.from(token.slice(0, end)), key, Buffer.from(token.slice(end + 1), "base64url")))
    throw new errors.JwtInvalidSignatureError("Invalid signature");
}

const keyObjects = new WeakMap<object, KeyObject>();

function keyObjectOf(jwk: object): KeyObject {
  const key = keyObjects.get(jwk) ?? createPublicKey({ key: jwk as JsonWebKey, format: "jwk" });
  keyObjects.set(jwk, key);
  return key;
}

function refusing<Result>(step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    if (error instanceof Refusal) throw error;
    if (error instanceof errors.JwkValidationError) throw new Refusal("keys-unavailable", error.message);
    const [, complaint = "cannot be verified"] = COMPLAINTS.find(([kind]) => error instanceof kind) ?? [];
    throw bad(complaint);
  }
}

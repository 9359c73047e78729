/** Finds a request's token and the source that it is from, and verifies it. */
import { createPublicKey, type JsonWebKey, type KeyObject } from "node:crypto";
import * as errors from "aws-jwt-verify/error";
import type { Jwk } from "aws-jwt-verify/jwk";
import { decomposeUnverifiedJwt } from "aws-jwt-verify/jwt";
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

/** The library's own messages quote parts of the token. */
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
  /** By URL. */
  private readonly keys = new Map<string, SigningKeys>();

  constructor(
    private readonly config: Config,
    settings: Settings,
    private readonly fetch: Fetch,
  ) {
    this.sources = readSources(config, settings);
  }

  async callerOf(token: string, timeoutMs: number, facts: RequestFacts): Promise<Caller> {
    const { header, payload: claims } = refusing(() => decomposeUnverifiedJwt(token));
    const { kid, alg = "" } = header;
    if (!(supportedSignatureAlgorithms as readonly string[]).includes(alg)) {
      const which = /^[HP]S\d{3}$/.test(alg) ? ` (${alg})` : "";
      throw bad(
        `has a wrong algorithm${which}: only ${supportedSignatureAlgorithms.join(", ")} can be checked`,
      );
    }
    // The claims are not yet to be trusted, but only this source's keys can make them so.
    const source = this.sourceOf(claims);
    const { keys, areStale } = await this.keysOf(source, String(claims.iss)).fitting(kid, alg, timeoutMs);
    facts.staleKeys = areStale;
    refusing(() => this.verify(token, keys));
    // The library gives `exp` the leeway too, and checks it only if it is there.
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

  private verify(token: string, [key, ...others]: readonly Jwk[]): void {
    if (!key) throw bad("is signed with an unknown key, or with a wrong algorithm for its key");
    try {
      verifyJwtSync(
        token,
        key,
        { issuer: null, audience: null, graceSeconds: this.config.notBeforeLeewaySeconds },
        keyObjectOf,
      );
    } catch (error) {
      if (!(error instanceof errors.JwtInvalidSignatureError) || others.length === 0) throw error;
      this.verify(token, others);
    }
  }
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

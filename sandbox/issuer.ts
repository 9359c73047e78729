// Signs tokens and publishes keys, in the name of every user pool and OpenID Connect issuer.
import { generateKeyPairSync, type KeyObject, randomUUID, sign } from "node:crypto";
import type { Jwk } from "aws-jwt-verify/jwk";
import type { DataMap } from "../model/data";
import type { Inventory } from "./inventory";
import { type HttpReply, jsonReply } from "./loopback";
import { Outage } from "./outage";

const DISCOVERY = "/.well-known/openid-configuration";
const LIFETIME_SECONDS = 24 * 3600;

interface Key {
  readonly privateKey: KeyObject;
  readonly jwk: Jwk;
}

export class Issuer extends Outage {
  /** The https URLs that functions have asked for, oldest first. A test may empty it. */
  readonly fetches: string[] = [];
  /** The newest key comes first, and signs new tokens. */
  private keys: Key[] = [];
  private foreignKeys: readonly Jwk[] = [];

  constructor(private readonly inventory: Inventory) {
    super();
  }

  /** Signs a token. If `aud` or `client_id` names a deployed app client, the token gets its pool's claims too. */
  token(claims: DataMap): string {
    const now = Math.floor(Date.now() / 1000);
    const payload = { iat: now, exp: now + LIFETIME_SECONDS, ...poolClaims(claims, this.inventory) };
    const { privateKey, jwk } = this.keys[0] ?? this.rotate();
    const signed = [{ alg: jwk.alg, kid: jwk.kid }, payload]
      .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
      .join(".");
    return `${signed}.${sign("sha256", Buffer.from(signed), privateKey).toString("base64url")}`;
  }

  /** Adds a new key, which signs all later tokens. */
  rotate({ withdrawsOld = false } = {}): Key {
    const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const jwk = { ...publicKey.export({ format: "jwk" }), kid: randomUUID(), alg: "RS256", use: "sig" };
    const key = { privateKey, jwk: jwk as Jwk };
    this.keys = [key, ...(withdrawsOld ? [] : this.keys)];
    return key;
  }

  get jwks(): { keys: Jwk[] } {
    return { keys: [...this.keys.map(({ jwk }) => jwk), ...this.foreignKeys] };
  }

  alsoPublish({ keys }: { keys: readonly Jwk[] }): void {
    this.foreignKeys = keys;
  }

  /**
   * Answers a function's request for an https URL with a discovery document if it asks for one, and otherwise the
   * keys.
   */
  async serve(url: string): Promise<HttpReply> {
    this.fetches.push(url);
    const issuer = url.endsWith(DISCOVERY) ? url.slice(0, -DISCOVERY.length) : undefined;
    return (
      this.injectedReply() ?? jsonReply(200, issuer ? { issuer, jwks_uri: `${issuer}/keys` } : this.jwks)
    );
  }
}

/**
 * Rewrites claims as the user pool of their app client would issue them. Throws for a group or an attribute that
 * the pool lacks.
 */
function poolClaims(claims: DataMap, inventory: Inventory): DataMap {
  const id = String(claims.aud ?? claims.client_id);
  const [client] = inventory.find("aws_cognito_user_pool_client", { id });
  const [pool] = client ? inventory.find("aws_cognito_user_pool", { id: client.user_pool_id }) : [];
  if (!client || !pool) return claims;
  for (const name of [claims["cognito:groups"] ?? []].flat()) {
    const [group] = inventory.find("aws_cognito_user_group", { user_pool_id: pool.id, name: String(name) });
    if (!group) throw new Error(`The user pool ${pool.name} has no group ${name}`);
  }
  const entries = Object.entries(claims).flatMap(([claim, value]) => {
    if (!claim.startsWith("custom:") || value === undefined) return [[claim, value]];
    if (!pool.schema.some(({ name }) => claim === `custom:${name}`)) {
      throw new Error(`The user pool ${pool.name} has no attribute ${claim}`);
    }
    // A custom attribute is always text, and is left out unless the client may read it.
    return client.read_attributes?.includes(claim) === false ? [] : [[claim, String(value)]];
  });
  const tokenUse = claims.aud === undefined ? "access" : "id";
  return { iss: `https://${pool.endpoint}`, token_use: tokenUse, ...Object.fromEntries(entries) };
}

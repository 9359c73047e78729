/** An issuer's public keys: fetched, kept for a while, and chosen by id and algorithm. */
import { NonRetryableFetchError } from "aws-jwt-verify/error";
import { fetch as httpsGet } from "aws-jwt-verify/https";
import { assertIsJwks, type Jwk } from "aws-jwt-verify/jwk";
import { withDeadline } from "../../client/calls/paced-calls";
import { outage } from "./outcome";

/** A key that the issuer has withdrawn stays trusted for this long. */
const LIFETIME_MS = 10 * 60_000;
const A_DAY_MS = 24 * 3_600_000;
/**
 * A fetch that failed or found no key is not repeated for this long, so that bad tokens cannot make us flood the
 * issuer.
 */
const PAUSE_MS = 10_000;
const TRIES_WITHOUT_KEYS = 3;
const DISCOVERY = "/.well-known/openid-configuration";

export type Fetch = (uri: string, signal: AbortSignal) => Promise<ArrayBuffer>;

interface KeyChoice {
  readonly keys: readonly Jwk[];
  /** Whether these are the last keys that the issuer gave before it went down. */
  readonly areStale: boolean;
}

export const discoveryUri = (issuer: string): string => issuer.replace(/\/$/, "") + DISCOVERY;

export const httpsFetch: Fetch = async (uri, signal) => {
  // Firewalls refuse a request without a User-Agent.
  const get = (): Promise<ArrayBuffer> =>
    httpsGet(uri, { signal, headers: { "user-agent": "cdktf-verified-permissions" } });
  return get().catch((error: Error) => {
    // A connection that was kept open between two invocations may have been closed since.
    if (!(error instanceof NonRetryableFetchError) && !signal.aborted) return get();
    if (!/Status code is 30\d/.test(error.message)) throw error;
    throw new Error(`${uri} redirects, which is not followed: set jwksUri to the URL of the keys themselves`);
  });
};

export class SigningKeys {
  private keys: readonly Jwk[] = [];
  private fetchedAt = Number.NEGATIVE_INFINITY;
  private missedAt = Number.NEGATIVE_INFINITY;
  private failure?: { readonly at: number; readonly inARow: number; readonly error: Error };

  /** `uri` is the address of a key set, or of a discovery document. */
  constructor(
    private readonly uri: string,
    private readonly fetch: Fetch,
    private readonly graceMs: number,
  ) {}

  /** Returns the keys that could have made a signature. Without a key id, those are all keys of the algorithm. */
  async fitting(kid: string | undefined, alg: string, timeoutMs: number): Promise<KeyChoice> {
    const choose = (): Jwk[] =>
      this.keys.filter((key) => (kid === undefined || key.kid === kid) && canSign(key, alg));
    const now = Date.now();
    const [keys, age] = [choose(), now - this.fetchedAt];
    if (age <= LIFETIME_MS && (keys.length > 0 || now - this.missedAt < PAUSE_MS))
      return { keys, areStale: false };

    const mayServeStale = keys.length > 0 && age <= Math.min(LIFETIME_MS + this.graceMs, A_DAY_MS);
    const { failure } = this;
    const without = (error: Error): KeyChoice =>
      mayServeStale ? { keys, areStale: true } : outage("keys-unavailable")(error);
    // Without usable keys the pause would refuse good tokens too, so it then takes several failures to start it.
    const isPaused =
      failure &&
      now - failure.at < PAUSE_MS &&
      (mayServeStale || age <= LIFETIME_MS || failure.inARow >= TRIES_WITHOUT_KEYS);
    if (isPaused) return without(failure.error);
    try {
      // Where old keys can serve, the fetch gets only a third of the time, so that the rest of the request can still
      // finish.
      this.keys = await withDeadline(
        "the key endpoint",
        mayServeStale ? timeoutMs / 3 : timeoutMs,
        (signal) => this.load(signal),
      );
    } catch (error) {
      this.failure = { at: Date.now(), inARow: (failure?.inARow ?? 0) + 1, error: error as Error };
      return without(error as Error);
    }
    [this.fetchedAt, this.failure] = [Date.now(), undefined];
    if (choose().length === 0) this.missedAt = this.fetchedAt;
    return { keys: choose(), areStale: false };
  }

  private async load(signal: AbortSignal): Promise<Jwk[]> {
    const get = async (uri: string) => JSON.parse(Buffer.from(await this.fetch(uri, signal)).toString());
    let body = await get(this.uri);
    if (this.uri.endsWith(DISCOVERY)) {
      const { issuer, jwks_uri: keysUri } = body;
      if (typeof issuer !== "string" || discoveryUri(issuer) !== this.uri || typeof keysUri !== "string")
        throw new Error(`${this.uri} is not this issuer's discovery document`);
      body = await get(keysUri);
    }
    assertIsJwks(body);
    return [...body.keys];
  }
}

const KEY_TYPES: Readonly<Record<string, string>> = { RS: "RSA", ES: "EC", Ed: "OKP" };

function canSign({ alg: only, use = "sig", kty }: Jwk, alg: string): boolean {
  return (only ?? alg) === alg && use === "sig" && kty === KEY_TYPES[alg.slice(0, 2)];
}

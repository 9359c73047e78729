import { SimpleFetcher } from "aws-jwt-verify/https";
import { Refusal } from "./outcome";

export type Fetch = (uri: string) => Promise<ArrayBuffer>;

const DISCOVERY = "/.well-known/openid-configuration";

export const discoveryUri = (issuer: string): string => issuer.replace(/\/$/, "") + DISCOVERY;

export function httpsFetch(): Fetch {
  const fetcher = new SimpleFetcher();
  return (uri) => fetcher.fetch(uri);
}

/** Fetches a key set, or the one that a discovery document points to. Any failure is an outage. */
export async function fetchKeys(uri: string, fetch: Fetch): Promise<ArrayBuffer> {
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

import type { DataMap } from "../model/data";
import type { Inventory } from "./inventory";
import { demand } from "./provider/recorded";
import { userGroup, userPool, userPoolClient } from "./provider/resources/cognito-resources";

/** The claims as a user pool gives them, if they name one of its clients. Throws for one that it could not give. */
export function poolClaims(claims: DataMap, inventory: Inventory): DataMap {
  const [client] = userPoolClient.in(inventory, { id: String(claims.aud ?? claims.client_id) });
  if (!client) return claims;
  const pool = demand(userPool, { id: client.user_pool_id }, { inventory });
  for (const name of [claims["cognito:groups"] ?? []].flat()) {
    demand(userGroup, { user_pool_id: pool.id, name: String(name) }, { inventory });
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

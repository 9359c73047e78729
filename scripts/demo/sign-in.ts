import { randomUUID } from "node:crypto";
import type { Table } from "../../analysis/tables/table";
import type { Sandbox } from "../../sandbox";

/** Signs an ID token for each principal of the tables, as the demo's pool would. The result is keyed by user name. */
export function signInAll(
  sandbox: Sandbox,
  clientId: string,
  tables: readonly Table[],
): Record<string, string> {
  const tokens = new Map<string, string>();
  for (const { cases, entities } of tables) {
    for (const { principal } of cases) {
      const user = entities.get(principal);
      if (!user || tokens.has(principal.id)) continue;
      const groups = user.parents.map(({ id }) => id);
      const claims = {
        aud: clientId,
        sub: randomUUID(),
        "cognito:username": principal.id,
        "cognito:groups": groups.length > 0 ? groups : undefined,
        "custom:department": user.attrs.department,
        "custom:clearance_level": user.attrs.clearance_level,
      };
      tokens.set(principal.id, sandbox.issuer.token(claims));
    }
  }
  return Object.fromEntries(tokens);
}

import type { TerraformStack } from "cdktf";
import { Authorizer, type AuthorizerProps, type PolicyStore } from "cdktf-verified-permissions";

/** An authorizer that decides and logs every request, but refuses none that has a valid token. */
export function watchingAuthorizer(
  stack: TerraformStack,
  store: PolicyStore,
  changes: Partial<AuthorizerProps> = {},
): Authorizer {
  return new Authorizer(stack, "authorizer", {
    store,
    functionName: "reports-authorizer",
    tokens: { issuer: "https://login.example.com/", audiences: ["reports"] },
    principal: { type: "User", attributes: { team: "team" } },
    routes: {
      "GET /reports/{id}": { action: "Read", resource: { type: "Report", id: "{id}", lookup: false } },
    },
    enforce: false,
    logInputs: true,
    ...changes,
  });
}

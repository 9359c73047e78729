import { IdentitySource } from "../../../constructs";
import { storeIn } from "../../support/stack";
import { authorizerIn, DOC_ROUTES, httpApi, MODEL, OIDC, restApi } from "../authorizer/fixtures";

/** Each JSON file beside this one is what a release synthesized from it, with the backend left out. */
export function declareStack(stack) {
  const store = storeIn(stack, MODEL, { deletionProtection: true });
  store
    .addTemplate("share", { statement: "permit (principal == ?principal, action, resource == ?resource);" })
    .link("ann-memo", { principal: 'User::"ann"', resource: 'Doc::"memo"' });
  new IdentitySource(stack, "login", {
    store,
    tokens: { ...OIDC, entityIdPrefix: "login" },
    principalType: "User",
    groups: { type: "Team" },
  });
  const authorizer = authorizerIn(stack, { store });
  const keys = Object.keys(DOC_ROUTES);
  const [http, rest] = [httpApi(stack, "http", keys), restApi(stack, "rest", keys)];
  authorizer.attachHttpApi(http.api).protect(...http.routes);
  authorizer.attachRestApi(rest.api).protect(...rest.routes);
}

/** The `tokens` of an `Authorizer`, for five identity providers. */
import type { AuthorizerProps } from "cdktf-verified-permissions";

type Tokens = AuthorizerProps["tokens"];

export const cognito = (pool: { id: string; arn: string }, webClient: string, jobsClient: string): Tokens => [
  {
    userPoolArn: pool.arn,
    clientIds: [webClient],
    entityIdPrefix: pool.id,
    principal: { type: "User", groups: { type: "Group", claim: "custom:groups", format: "cognito-saml" } },
  },
  {
    userPoolArn: pool.arn,
    clientIds: [jobsClient],
    tokenUse: "access",
    requireClaims: { scope: "jobs/run" },
    principal: { type: "Bot", idClaim: "client_id" },
  },
];

export const entra = (tenantId: string, apiClientId: string): Tokens => ({
  issuer: `https://login.microsoftonline.com/${tenantId}/v2.0`,
  audiences: [apiClientId],
  requireClaims: { scp: "access_as_user" },
  principal: { type: "User", idClaim: "oid", groups: { type: "Group", claim: "roles" } },
});

export const okta = (domain: string): Tokens => ({
  issuer: `https://${domain}/oauth2/default`,
  audiences: ["api://default"],
  principal: { type: "User", idClaim: "uid", groups: { type: "Group", only: ["app-*"] } },
});

export const auth0 = (domain: string, api: string): Tokens => ({
  issuer: `https://${domain}/`,
  audiences: [api],
  principal: { type: "User", groups: { type: "Group", claim: "https://example.com/roles" } },
});

export const keycloak = (host: string, realm: string, client: string): Tokens => ({
  issuer: `https://${host}/realms/${realm}`,
  audiences: [client],
  requireClaims: { typ: "Bearer" },
  principal: { type: "User", groups: { type: "Group", claim: `resource_access.${client}.roles` } },
});

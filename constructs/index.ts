/** The public surface. A release never takes away or changes what is exported here. */
export type { ValueSource } from "../model/authorizer/config";
export type { Quotas } from "../model/service-rules";
export { Authorizer, type HttpApiAttachment, type RestApiAttachment } from "./authorizer";
export type { AuthorizerProps, PrincipalMapping, RouteMapping } from "./authorizer-props";
export type { ExternalStoreOptions } from "./external-store";
export { IdentitySource, type IdentitySourceProps } from "./identity-source";
export { type IPolicy, Policy, type PolicyProps, type StatementOptions } from "./policy";
export { PolicyStore, type PolicyStoreProps } from "./policy-store";
export type { IPolicyStore } from "./policy-store-base";
export { type IPolicyTemplate, PolicyTemplate, type PolicyTemplateProps } from "./policy-template";
export { type LinkOptions, TemplateLink, type TemplateLinkProps } from "./template-link";
export type { CognitoTokens, GroupMapping, OidcTokens } from "./token-source";

/** The public surface. A release never takes away or changes what is exported here. */
export type { ValueSource } from "../model/authorizer/handler-config";
export type { Quotas } from "../model/service-rules";
export { Authorizer, type HttpApiAttachment, type RestApiAttachment } from "./authorizer";
export type { AuthorizerProps, PrincipalMapping, RouteMapping } from "./authorizer/authorizer-props";
export type { CognitoTokens, GroupMapping, OidcTokens } from "./identity/token-source";
export { IdentitySource, type IdentitySourceProps } from "./identity-source";
export { type IPolicy, Policy, type PolicyProps, type StatementOptions } from "./policy";
export { PolicyStore, type PolicyStoreProps } from "./policy-store";
export { type IPolicyTemplate, PolicyTemplate, type PolicyTemplateProps } from "./policy-template";
export type { ExternalStoreOptions, IPolicyStore } from "./store/store-base";
export { type LinkOptions, TemplateLink, type TemplateLinkProps } from "./template-link";

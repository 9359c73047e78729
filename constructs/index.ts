/** The public surface. A release never takes away or changes what is exported here. */

export type { AcceptedGap } from "../model/authorizer/caller-record";
export type { ValueSource } from "../model/authorizer/handler-config";
export type { Quotas } from "../model/service-rules";
export { Authorizer } from "./authorizer";
export type {
  AuthorizerProps,
  PrincipalMapping,
  RouteMapping,
} from "./authorizer/authorizer-props";
export type { HttpApiAttachment } from "./authorizer/http-api";
export type { RestApiAttachment } from "./authorizer/rest-api";
export type { IdentitySourceProps } from "./identity/declare-source";
export type { CognitoTokens, GroupMapping, OidcTokens } from "./identity/token-source";
export { IdentitySource } from "./identity-source";
export type { IPolicy, IPolicyStore, IPolicyTemplate, LinkOptions, StatementOptions } from "./interfaces";
export { Policy, type PolicyProps } from "./policy";
export { PolicyStore } from "./policy-store";
export { PolicyTemplate, type PolicyTemplateProps } from "./policy-template";
export type { ExternalStoreOptions, PolicyStoreProps } from "./store/store-props";
export { TemplateLink, type TemplateLinkProps } from "./template-link";

/** The public surface. A release never takes away or changes what is exported here. */

export type { AcceptedGap } from "../model/authorizer/caller-record";
export type { ValueSource } from "../model/authorizer/handler-config";
export type { Quotas } from "../model/service-rules";
export { Authorizer } from "./authorizer";
export type { HttpApiAttachment, RestApiAttachment } from "./authorizer/attachment";
export type {
  AuthorizerProps,
  PrincipalMapping,
  RouteMapping,
} from "./authorizer/authorizer-props";
export type { IdentitySourceProps } from "./identity/declare-source";
export type { CognitoTokens, GroupMapping, OidcTokens } from "./identity/token-source";
export { IdentitySource } from "./identity-source";
export type { IPolicy, IPolicyStore, IPolicyTemplate, LinkOptions, StatementOptions } from "./interfaces";
export {
  Policy,
  type PolicyProps,
  PolicyTemplate,
  type PolicyTemplateProps,
  TemplateLink,
  type TemplateLinkProps,
} from "./policies";
export { PolicyStore } from "./policy-store";
export type { ExternalStoreOptions, PolicyStoreProps } from "./store/store-props";

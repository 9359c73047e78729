/** The public surface. A release never takes away or changes what is exported here. */
export type { Quotas } from "../model/service-rules";
export type { ExternalStoreOptions } from "./external-store";
export { type IPolicy, Policy, type PolicyProps, type StatementOptions } from "./policy";
export { PolicyStore, type PolicyStoreProps } from "./policy-store";
export type { IPolicyStore } from "./policy-store-base";
export { type IPolicyTemplate, PolicyTemplate, type PolicyTemplateProps } from "./policy-template";
export { type LinkOptions, TemplateLink, type TemplateLinkProps } from "./template-link";

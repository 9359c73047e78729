/** All that the Authorizer loads when one is constructed. */

export { AuthorizerSetup } from "./authorizer-setup";
export { attachHttpApi } from "./http-api";
export { declareFunction } from "./lambda-function";
export { allowLastRedeploy } from "./redeploy";
export { attachRestApi } from "./rest-api";

/** The code that `Authorizer` loads only once one is constructed. */

export { attachHttpApi, attachRestApi } from "./attachment";
export { AuthorizerSetup } from "./authorizer-setup";
export { declareFunction } from "./lambda-function";
export { allowLastRedeploy } from "./redeploy";

/** All that the Authorizer loads when one is constructed. */
export { declareFunction } from "./function";
export { attachHttpApi } from "./http-api";
export { Plan } from "./plan";
export { attachRestApi } from "./rest-api";

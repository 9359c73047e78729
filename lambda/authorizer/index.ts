/** For a handler of your own, when entities are kept somewhere other than the entity table. */

export type { EntityResolver, StoredEntity } from "../shared/stored-entity";
export { type AuthorizerHandler, createHandler, type HandlerOptions } from "./create-handler";

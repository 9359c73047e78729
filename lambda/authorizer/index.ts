/** For a handler of your own, when entities are kept somewhere other than the entity table. */

export type { EntityResolver, StoredEntity } from "../../client/entities/stored-entity";
export { createHandler } from "./create-handler";
export type { HandlerOptions } from "./deployed-handler";
export type { AuthorizerHandler } from "./handler";

export { type Answer, StoreError } from "../shared/answer";
export { AuthorizationClient, type AuthorizationClientOptions } from "./client";
export { PartialError } from "./each-of";
export { EntityTable, type EntityTableOptions } from "./entity-table";
export { InputError } from "./input-error";
export type { Entity, Link, LinkFilter, Question, Reference, SchemaTypes, StoredLink } from "./shapes";

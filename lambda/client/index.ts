export { type Answer, StoreError } from "../shared/answer";
export { AuthorizationClient, type AuthorizationClientOptions } from "./client";
export { InputError } from "./input-error";
export type { Entity, Link, Question, Reference, SchemaTypes } from "./shapes";

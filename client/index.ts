export { AuthorizationClient, type AuthorizationClientOptions } from "./client";
export { InputError, PartialError, StoreError } from "./client-errors";
export type { DecisionEntry } from "./decide/decision-log";
export { EntityTable, type EntityTableOptions } from "./entities/entity-table";
export type { Filter, FilterCondition, TableMapping } from "./filter/filter-shapes";
export type {
  Answer,
  Entity,
  Link,
  LinkFilter,
  Question,
  Reference,
  SchemaTypes,
  StoredLink,
} from "./shapes";

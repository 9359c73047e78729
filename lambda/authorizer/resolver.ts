import type { EntityUid } from "../../model/uid";

/** Plain values, read by the schema's types as the client reads them. An entity among them is `{ type, id }`, with its namespace. */
export interface StoredEntity {
  readonly attrs?: Readonly<Record<string, unknown>>;
  readonly parents?: readonly EntityUid[];
  readonly tags?: Readonly<Record<string, unknown>>;
}

/** Gives `undefined` for an entity that does not exist, and throws if it cannot tell. `signal` marks the deadline. */
export type EntityResolver = (
  uid: EntityUid,
  signal: AbortSignal,
) => Promise<StoredEntity | undefined> | StoredEntity | undefined;

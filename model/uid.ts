import { printable } from "./text";

/** An entity's identity, such as `{ type: "App::User", id: "alice" }`. */
export type EntityUid = { readonly type: string; readonly id: string };

export function cedarString(text: string): string {
  return `"${printable(text.replace(/["\\]/g, "\\$&"))}"`;
}

/** Writes the entity as Cedar does. No two entities share this text, so it also serves as a map key. */
export function formatUid(uid: EntityUid): string {
  return `${uid.type}::${cedarString(uid.id)}`;
}

export function sameUid(a: EntityUid, b: EntityUid): boolean {
  return a.id === b.id && a.type === b.type;
}

/** Drops the namespace, so `App::User` becomes `User`. */
export function baseName(type: string): string {
  return type.slice(type.lastIndexOf(":") + 1);
}

export function isActionType(type: string): boolean {
  return baseName(type) === "Action";
}

/** Gives what is pulled readable names. Whatever a live store says, they are safe as paths on any system. */
import { isProse, type LiveStatement } from "../../analysis/drift/live-store";
import { nameInDescription } from "../../model/policies/policy-names";
import { scopeActions, scopeEntity } from "../../model/policies/policy-set";

const MOST_CHARACTERS = 60;
const SEGMENT = /^[\p{L}\p{N}][\p{L}\p{N}_-]*$/u;
/** Windows keeps the first for devices, and our readers pass over the last. */
const RESERVED = /^(con|prn|aux|nul|com\d|lpt\d|node_modules)$/i;

/** Lower-case words joined by hyphens. */
export function slug(text: string): string {
  const words =
    text
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu) ?? [];
  const whole = [...words.join("-")];
  const cut = whole.slice(0, MOST_CHARACTERS).join("");
  return (whole.length > MOST_CHARACTERS ? cut.replace(/-[^-]*$/, "") : cut).normalize();
}

/** A name as a path below the folder: as it is if it can be, and otherwise as a slug. */
export function toStem(name: string): string {
  const isSafe = (segment: string): boolean => SEGMENT.test(segment) && !RESERVED.test(segment);
  if (name === name.normalize() && name.length <= MOST_CHARACTERS && name.split("/").every(isSafe))
    return name;
  return isSafe(slug(name)) ? slug(name) : "policy";
}

/** The best name that the store has for a statement, or else one made from its scope. */
export function preferredName({ description, serviceName, parsed, id }: LiveStatement): string {
  const described = isProse(description) ? undefined : nameInDescription(description);
  const given = [parsed?.json.annotations?.id, described, serviceName, description].find(
    (text) => text && slug(text),
  );
  if (given || !parsed) return given ?? id;
  const { effect, principal, action, resource } = parsed.json;
  const parts = [scopeEntity(principal), ...(scopeActions(action) ?? []), scopeEntity(resource)];
  return slug([effect, ...parts.map((uid) => uid?.id ?? "")].join(" "));
}

/** Hands out names that differ even on a file system that ignores case. */
export class UniqueNames {
  private readonly uses = new Map<string, number>();

  has(name: string): boolean {
    return this.uses.has(fold(name));
  }

  take(name: string): string {
    let [unique, copy] = [name, this.uses.get(fold(name)) ?? 1];
    while (this.has(unique)) unique = `${name}-${++copy}`;
    this.uses.set(fold(name), copy).set(fold(unique), unique === name ? copy : 1);
    return unique;
  }
}

const fold = (name: string): string => name.toUpperCase().normalize("NFKD");

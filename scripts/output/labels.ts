import type { Question } from "../../model/decide/decider";
import type { CedarRecord } from "../../model/entities/entity";
import { plainData } from "../../model/entities/entity";
import type { Place } from "../../model/files/source";
import { exactJson, printable } from "../../model/text";
import { baseName, type EntityUid, formatUid } from "../../model/uid";

export type Label = (uid: EntityUid) => string;

/**
 * Gives each entity the shortest label that tells it from the others: its id, or `Type::"id"`, or that with its
 * namespace.
 */
export function shortLabels(uids: Iterable<EntityUid>): Label {
  const typesById = new Map<string, Set<string>>();
  for (const { type, id } of uids) typesById.set(id, (typesById.get(id) ?? new Set<string>()).add(type));
  return (uid) => {
    const others = [...(typesById.get(uid.id) ?? [])].filter((type) => type !== uid.type);
    // At the start of a line, `::` would be a command to GitHub Actions.
    if (others.length === 0 && uid.id.trim() !== "" && !uid.id.includes("::")) return printable(uid.id);
    const isClear = others.every((type) => baseName(type) !== baseName(uid.type));
    return formatUid(isClear ? { type: baseName(uid.type), id: uid.id } : uid);
  };
}

export function labelsFor(questions: readonly Question[]): Label {
  return shortLabels(
    new Set(questions.flatMap(({ principal, action, resource }) => [principal, action, resource])),
  );
}

export function describeQuestion({ principal, action, resource, context }: Question, label: Label): string {
  const given = Object.keys(context).length > 0 ? ` with ${printable(contextText(context))}` : "";
  return `${label(principal)} ${label(action)} ${label(resource)}${given}`;
}

/** Writes a context as the JSON that a table or `--context` accepts. */
export const contextText = (context: CedarRecord): string => exactJson(plainData(context));

export function questionAsJson({ principal, action, resource, context }: Question): object {
  return {
    principal: formatUid(principal),
    action: formatUid(action),
    resource: formatUid(resource),
    context: Object.keys(context).length > 0 ? context : undefined,
  };
}

export function placeAsJson({ source, offset }: Place): { file: string; line: number } {
  return { file: source.path, line: source.position(offset).line };
}

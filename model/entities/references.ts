/** Reads entities and actions as people write them: in full, without a namespace, or by bare id. */

import { cedar } from "../cedar";
import { cached, groupBy } from "../collections";
import { type DataPath, isMap, type Report } from "../data";
import { scopeEntity } from "../policies/policy-set";
import {
  type Action,
  findAction,
  isAbsentSchema,
  referableTypes,
  type Schema,
  undeclaredAction,
} from "../schema/schema";
import { printable, punctuationHint, quote, suggest } from "../text";
import { cedarString, type EntityUid, formatUid, isActionType } from "../uid";
import type { EntityGraph } from "./graph";
import { asUid } from "./read-values";

export class References {
  private readonly byId: ReadonlyMap<string, readonly EntityUid[]>;
  private readonly written = new Map<string, EntityUid>();
  private readonly actions: readonly Action[];
  private readonly writtenActions = new Map<string, Action>();
  /** Hints are cached, because each compares every known id, and one typo tends to fill a whole column. */
  private readonly hints = new Map<string, string>();

  constructor(
    private readonly schema: Schema,
    private readonly entities: EntityGraph,
  ) {
    this.actions = [...schema.actions.values()];
    const enumerated = [...schema.entityTypes.values()].flatMap(({ name, ids = [] }) =>
      ids.map((id) => ({ type: name, id })).filter((uid) => !entities.get(uid)),
    );
    this.byId = groupBy([...entities.all.map((entity) => entity.uid), ...enumerated], ({ id }) => id);
  }

  /** Resolves an entity's text. If several entities share a bare id, the one whose type is in `types` wins. */
  entity(text: string, types: readonly string[], path: DataPath, report: Report): EntityUid | undefined {
    const earlier = this.written.get(text);
    if (earlier) return earlier;
    const full = parseUid(text);
    if (full) {
      const uid = qualifyUid(full, referableTypes(this.schema), path, report);
      if (uid) this.written.set(text, uid);
      return uid;
    }
    // An id may really have spaces around it, so the trimmed text is only the second choice.
    const all = this.byId.get(text) ?? this.byId.get(text.trim()) ?? [];
    const fitting = all.filter(({ type }) => types.includes(type));
    const candidates = fitting.length > 0 ? fitting : all;
    if (candidates.length > 1) return reportAmbiguous(text, candidates, path, report);
    return candidates[0] ?? report(path, `no entity has the id ${quote(text)}`, this.hintFor(text));
  }

  action(input: unknown, text: string | undefined, path: DataPath, report: Report): Action | undefined {
    const earlier = text === undefined ? undefined : this.writtenActions.get(text);
    if (earlier) return earlier;
    const fields = isMap(input) ? { type: input.actionType, id: input.actionId, ...input } : undefined;
    const full = text === undefined ? asUid(fields) : parseUid(text);
    const id = full?.id ?? text ?? "";
    const named = (wanted: string): Action[] =>
      this.actions.filter(({ uid }) => uid.id === wanted && (!full || uid.type.endsWith(`::${full.type}`)));
    const isOpen = full && isAbsentSchema(this.schema) && isActionType(full.type);
    const exact = full && (findAction(this.schema, full) ?? (isOpen ? undeclaredAction(full) : undefined));
    const found = exact ? [exact] : [named(id), full ? [] : named(id.trim())].find(({ length }) => length);
    const [action, second] = found ?? [];
    if (second) return reportAmbiguous(id, found?.map(({ uid }) => uid) ?? [], path, report);
    if (!action) {
      if (isAbsentSchema(this.schema))
        return report(
          path,
          `there is no schema, and no policy names the action ${quote(id)}`,
          'write it in full, as in MyApp::Action::"view"',
        );
      const known = this.actions.map(({ uid }) => uid.id);
      const hint = known.includes(id)
        ? "check its type, or write the id alone"
        : (uidHint(id) ?? suggest(id, known));
      return report(path, `the schema declares no action ${quote(text ?? id)}`, hint);
    }
    if (text !== undefined) this.writtenActions.set(text, action);
    return action;
  }

  /** Refuses an entity that is not in the graph. A misspelt id would otherwise pass as an entity with no access. */
  known(uid: EntityUid, path: DataPath, report: Report): EntityUid | undefined {
    if (this.byId.get(uid.id)?.some(({ type }) => type === uid.type)) return uid;
    const ids = this.entities.all.flatMap((each) => (each.uid.type === uid.type ? [each.uid.id] : []));
    const hint = suggest(uid.id, ids) ?? "add it to them, or ask about it under cases";
    return report(path, `${formatUid(uid)} is not among the entities`, hint);
  }

  /** Returns the bare id if that is unambiguous, and otherwise the full Cedar text. */
  spell(uid: EntityUid): string {
    const { id } = uid;
    const bearers = isActionType(uid.type)
      ? this.actions.map((action) => action.uid).filter((other) => other.id === id)
      : (this.byId.get(id) ?? []);
    const isPlain = /^[^\s-]/.test(id) && id === printable(id.trim()) && !id.includes("::");
    return isPlain && bearers.length === 1 && bearers[0]?.type === uid.type ? id : formatUid(uid);
  }

  private hintFor(text: string): string {
    const noEntities = 'no entities were given: pass --entities FILE, or write it as Type::"id"';
    return cached(this.hints, text, () => uidHint(text) ?? suggest(text, this.byId.keys()) ?? noEntities);
  }
}

const TYPE_AND_STRING = /^\s*((?:[A-Za-z_]\w*\s*::\s*)+)("(?:[^"\\]|\\.)*")\s*$/su;

/** Parses text of the form `Type::"id"`. Returns undefined for any other text. */
export function parseUid(text: string): EntityUid | undefined {
  const [, path, literal] = (text.length < 10_000 && TYPE_AND_STRING.exec(text)) || [];
  if (!path || !literal) return undefined;
  const type = path.replace(/\s/g, "").slice(0, -2);
  if (!literal.includes("\\")) return { type, id: literal.slice(1, -1) };
  // What an escape means is for Cedar to say.
  const answer = cedar((engine) =>
    engine.policyToJson(`permit (principal == E::${literal}, action, resource);`),
  );
  const id = answer.type === "success" ? scopeEntity(answer.json.principal)?.id : undefined;
  return id === undefined ? undefined : { type, id };
}

/** Adds the namespace to a type that lacks one, if only one can be meant. An unknown type is left as it is. */
export function qualifyUid(
  uid: EntityUid,
  types: Iterable<string>,
  path: DataPath,
  report: Report,
): EntityUid | undefined {
  const known = [...new Set(types)];
  if (known.includes(uid.type)) return uid;
  const matches = known.filter((type) => type.endsWith(`::${uid.type}`));
  if (matches.length <= 1) return { type: matches[0] ?? uid.type, id: uid.id };
  return reportAmbiguous(
    formatUid(uid),
    matches.map((type) => ({ type, id: uid.id })),
    path,
    report,
  );
}

function reportAmbiguous(
  text: string,
  uids: readonly EntityUid[],
  path: DataPath,
  report: Report,
): undefined {
  report(path, `${quote(text)} is ambiguous`, `write it in full: ${uids.map(formatUid).join(" or ")}`);
}

/** Returns a hint for text that was meant as `Type::"id"` but is malformed. */
export function uidHint(text: string): string | undefined {
  const end = text.search(/::(?!\w+::)/);
  if (end < 0) return undefined;
  const id = text.slice(end + 2);
  if (id.startsWith('"')) return "check its quotes and backslashes";
  return punctuationHint(id) ?? `put the id in quotes: ${text.slice(0, end)}::${cedarString(id)}`;
}

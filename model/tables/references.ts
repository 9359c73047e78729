import { type DataPath, isMap, type Report } from "../data";
import type { EntityGraph } from "../entities/graph";
import { parseUid, qualifyUid, reportAmbiguous, uidHint } from "../entities/uid-text";
import { asUid } from "../entities/values";
import { type Action, findAction, type Schema } from "../schema/schema";
import { quote, suggest } from "../text";
import type { EntityUid } from "../uid";

/** Looks up what people write for an entity or an action: in full, without its namespace, or by bare id. */
export class References {
  private readonly byId = new Map<string, EntityUid[]>();
  private readonly written = new Map<string, EntityUid>();
  private readonly actions: readonly Action[];
  private readonly writtenActions = new Map<string, Action>();
  /** A suggestion compares every known id, and one typo tends to fill a column. */
  private readonly hints = new Map<string, string>();

  constructor(
    private readonly schema: Schema,
    entities: EntityGraph,
  ) {
    this.actions = [...schema.actions.values()];
    const enumerated = [...schema.entityTypes.values()].flatMap(({ name, ids = [] }) =>
      ids.map((id) => ({ type: name, id })).filter((uid) => !entities.get(uid)),
    );
    for (const uid of [...entities.all.map((entity) => entity.uid), ...enumerated]) {
      this.byId.set(uid.id, [...(this.byId.get(uid.id) ?? []), uid]);
    }
  }

  /** `types` are those that fit here. They settle which entity a bare id means. */
  entity(text: string, types: readonly string[], path: DataPath, report: Report): EntityUid | undefined {
    const cached = this.written.get(text);
    if (cached) return cached;
    const full = parseUid(text);
    if (full) {
      const uid = qualifyUid(full, this.schema.entityTypes.keys(), path, report);
      if (uid) this.written.set(text, uid);
      return uid;
    }
    // Spaces count where an id has them. Elsewhere they can only be stray.
    const all = this.byId.get(text) ?? this.byId.get(text.trim()) ?? [];
    const fitting = all.filter(({ type }) => types.includes(type));
    const candidates = fitting.length > 0 ? fitting : all;
    if (candidates.length > 1) return reportAmbiguous(text, candidates, path, report);
    return candidates[0] ?? report(path, `no entity has the id ${quote(text)}`, this.hintFor(text));
  }

  action(input: unknown, text: string | undefined, path: DataPath, report: Report): Action | undefined {
    const cached = text === undefined ? undefined : this.writtenActions.get(text);
    if (cached) return cached;
    const fields = isMap(input) ? { type: input.actionType, id: input.actionId, ...input } : undefined;
    const full = text === undefined ? asUid(fields) : parseUid(text);
    const id = full?.id ?? text ?? "";
    const named = (wanted: string): Action[] =>
      this.actions.filter(({ uid }) => uid.id === wanted && (!full || uid.type.endsWith(`::${full.type}`)));
    const exact = full && findAction(this.schema, full);
    const found = exact ? [exact] : [named(id), full ? [] : named(id.trim())].find(({ length }) => length);
    const [action, second] = found ?? [];
    if (second) return reportAmbiguous(id, found?.map(({ uid }) => uid) ?? [], path, report);
    if (!action) {
      const known = this.actions.map(({ uid }) => uid.id);
      const hint = known.includes(id)
        ? "check its type, or write the id alone"
        : (uidHint(id) ?? suggest(id, known));
      return report(path, `the schema declares no action ${quote(text ?? id)}`, hint);
    }
    if (text !== undefined) this.writtenActions.set(text, action);
    return action;
  }

  private hintFor(text: string): string {
    const hint =
      this.hints.get(text) ??
      uidHint(text) ??
      suggest(text, this.byId.keys()) ??
      'no entities were given: pass --entities FILE, or write it as Type::"id"';
    this.hints.set(text, hint);
    return hint;
  }
}

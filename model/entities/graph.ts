import { cached } from "../collections";
import type { DataPath, Report } from "../data";
import type { Schema } from "../schema/schema";
import { SERVICE_LIMITS, type Violation } from "../service-rules";
import { type EntityUid, formatUid } from "../uid";
import { type Entity, mentionedUids } from "./entity";

/** Past this many entries in all, the remembered ancestors are forgotten, which bounds their memory. */
const MOST_REMEMBERED_ANCESTORS = 500_000;

/** A set of entities, indexed for following their parents and references. */
export class EntityGraph {
  private readonly byUid = new Map<string, Entity>();
  private readonly neighbours = new Map<Entity, Entity[]>();
  private readonly keyedParents = new Map<string, (readonly [string, EntityUid])[]>();
  private readonly ancestorsByParents = new Map<string, ReadonlyMap<string, EntityUid>>();
  private rememberedAncestors = 0;

  /** If two entities have the same uid, the last one wins, as in the service. */
  constructor(entities: Iterable<Entity> = []) {
    for (const entity of entities) this.byUid.set(formatUid(entity.uid), entity);
  }

  get all(): Entity[] {
    return [...this.byUid.values()];
  }

  get(uid: EntityUid): Entity | undefined {
    return this.byUid.get(formatUid(uid));
  }

  /**
   * Returns everything that the entity is `in`, by Cedar text and nearest first. In a cycle that includes the entity
   * itself. Entities with the same parents share one result, so a folder's chain is walked once for all its documents.
   */
  ancestors(uid: EntityUid): ReadonlyMap<string, EntityUid> {
    const parents = withKeys(this.get(uid)?.parents);
    const parentsKey = parents.map(([key]) => key).join();
    const known = this.ancestorsByParents.get(parentsKey);
    if (known) return known;

    const found = new Map(parents);
    for (const key of found.keys()) {
      const above = cached(this.keyedParents, key, () => withKeys(this.byUid.get(key)?.parents));
      for (const [parentKey, parent] of above) found.set(parentKey, parent);
    }
    this.rememberedAncestors += found.size;
    if (this.rememberedAncestors > MOST_REMEMBERED_ANCESTORS) {
      this.ancestorsByParents.clear();
      this.rememberedAncestors = found.size;
    }
    this.ancestorsByParents.set(parentsKey, found);
    return found;
  }

  /** Returns every entity that Cedar could reach from the roots, through parents, attributes and tags. */
  reachableFrom(roots: Iterable<EntityUid>): Entity[] {
    const found = new Set(this.known(roots));
    for (const entity of found) {
      const neighbours = cached(this.neighbours, entity, () =>
        this.known([...entity.parents, ...mentionedUids(entity.attrs, entity.tags)]),
      );
      for (const next of neighbours) found.add(next);
    }
    return [...found];
  }

  private known(uids: Iterable<EntityUid>): Entity[] {
    return [...uids].flatMap((uid) => this.get(uid) ?? []);
  }
}

const withKeys = (uids: readonly EntityUid[] = []): (readonly [string, EntityUid])[] =>
  uids.map((uid) => [formatUid(uid), uid]);

/** Without the schema, Cedar learns of action groups only from entities such as these. */
export function actionEntities(schema: Schema): Entity[] {
  return [...schema.actions.values()].map(({ uid, parents }) => ({ uid, attrs: {}, parents: [...parents] }));
}

/** Reports a cycle, or too many ancestors. The store would fail the whole call over either. */
export function checkHierarchy(graph: EntityGraph, path: DataPath, report: Report): undefined {
  for (const { uid } of graph.all) {
    const problem = hierarchyProblem(graph, uid);
    if (problem) return report(path, problem.message, problem.hint);
  }
  return undefined;
}

export function hierarchyProblem(
  graph: EntityGraph,
  uid: EntityUid,
): (Violation & { isCycle: boolean; count: number }) | undefined {
  const [text, most] = [formatUid(uid), SERVICE_LIMITS.transitiveParents];
  const parents = graph.get(uid)?.parents ?? [];
  // Only the longest list of ancestors is left uncopied, which keeps this quick under a deep chain of folders.
  // We count on top of the longest list of ancestors without copying it, which stays quick under a deep chain.
  const [longest = new Map(), ...others] = parents
    .map((parent) => graph.ancestors(parent))
    .sort((a, b) => b.size - a.size);
  const rest = new Set(
    [...parents.map(formatUid), ...others.flatMap((each) => [...each.keys()])].filter(
      (key) => !longest.has(key),
    ),
  );
  const [isCycle, count] = [longest.has(text) || rest.has(text), longest.size + rest.size];
  if (isCycle)
    return {
      isCycle,
      count,
      message: `${text} is among its own ancestors`,
      hint: "break the cycle of parents",
    };
  if (count <= most) return undefined;
  return {
    isCycle,
    count,
    message: `${text} has ${count} ancestors, and the service takes ${most}`,
    hint: "send fewer",
  };
}

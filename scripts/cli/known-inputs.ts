/** Finds the entities and contexts that a command ranges over, from its flags. */

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "commander";
import type { SampleData } from "../../analysis/diff/known-requests";
import { loadTableEntities, loadTables, type TableEntities } from "../../analysis/tables/load-tables";
import type { Table } from "../../analysis/tables/table";
import { entitiesIn, holdsTables } from "../../analysis/tables/table-files";
import { distinct } from "../../model/collections";
import { type CedarRecord, canonical, type Entity } from "../../model/entities/entity";
import { EntityGraph } from "../../model/entities/graph";
import { loadEntities } from "../../model/entities/load-entities";
import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { SchemaAndValues } from "../../model/model";
import type { Slot } from "../../model/policies/policy-set";
import { type EntityUid, formatUid } from "../../model/uid";
import { CouldNotRun } from "./failure";
import { type CommandModel, DEFAULT_TABLES, reading, readModel } from "./inputs";
import type { ModelFlags } from "./options";

interface SampleFlags extends ModelFlags {
  readonly entities?: string;
}

interface SampleFiles extends SampleData {
  /** The files that the entities came from. */
  readonly sources: readonly string[];
}

export const NO_SAMPLE: SampleFiles = { entities: new EntityGraph(), contexts: [], sources: [] };

interface EntitySource {
  readonly path: string;
  readonly graph: EntityGraph;
}

/** Adds the argument and the option that `readModelAndSample` takes. */
export function withSampleOptions(command: Command): Command {
  return command
    .argument("[tables...]", `tables whose entities and contexts to use (default: ${DEFAULT_TABLES})`)
    .option("--entities <file>", "use these entities alone; no table is needed");
}

/**
 * Reads the model and the data to ask about. The entities are those of `--entities`, or else of every table. The
 * contexts always come from the tables.
 */
export function readModelAndSample(
  paths: readonly string[],
  flags: SampleFlags,
  { mayBeEmpty = false } = {},
): { model: CommandModel; known: SampleFiles } {
  return reading((findings) => {
    const model = readModel(flags, findings);
    if (!model || findings.errorCount > 0) return undefined;
    const isEmpty =
      paths.length === 0 &&
      flags.entities === undefined &&
      !hasDefaultTables() &&
      !entitiesIn(DEFAULT_TABLES);
    if (mayBeEmpty && isEmpty) return { model, known: NO_SAMPLE };
    return { model, known: loadSample(paths, flags.entities, model, findings) };
  });
}

function loadSample(
  paths: readonly string[],
  entities: string | undefined,
  vocabulary: SchemaAndValues,
  findings: Findings,
): SampleFiles {
  if (paths.length > 0) return fromTables(loadTables(paths, vocabulary, entities, findings), findings);
  const hasTables = hasDefaultTables();
  if (entities === undefined && hasTables)
    return loadSample([DEFAULT_TABLES], undefined, vocabulary, findings);

  const path = entities ?? entitiesIn(DEFAULT_TABLES);
  if (path === undefined) {
    throw new CouldNotRun(
      `there are no entities to ask about in ${DEFAULT_TABLES}`,
      "pass --entities FILE, or the path of a table",
    );
  }
  // The default tables may be about other entities, and the user did not name them. So only their contexts are used,
  // and their errors are ignored.
  const defaultTables = hasTables ? loadTables([DEFAULT_TABLES], vocabulary, undefined, new Findings()) : [];
  return {
    entities: loadEntities(path, vocabulary.schema, findings, vocabulary.values) ?? new EntityGraph(),
    contexts: contextsOf(defaultTables),
    sources: [path],
  };
}

/**
 * The data for one request. The entities are those of `--entities`, or of `--table`, or of every default table, or none.
 * A table's own links hold for its cases alone, so they come only with `--table`.
 */
export function loadRequestData(
  { entities: file, table }: { readonly entities?: string; readonly table?: string },
  vocabulary: SchemaAndValues,
  findings: Findings,
): Pick<Table, "entities" | "links"> | undefined {
  const tablePath = table ?? (file === undefined && hasDefaultTables() ? DEFAULT_TABLES : undefined);
  if (tablePath !== undefined) {
    const tables: TableEntities[] =
      file === undefined
        ? loadTableEntities(tablePath, vocabulary, findings)
        : loadTables([tablePath], vocabulary, file, findings);
    const links = table !== undefined && tables.length === 1 ? (tables[0]?.links ?? []) : [];
    return { entities: merge(entitySourcesOf(tables), findings), links };
  }
  const path = file ?? entitiesIn(DEFAULT_TABLES);
  const entities =
    path === undefined
      ? new EntityGraph()
      : loadEntities(path, vocabulary.schema, findings, vocabulary.values);
  return entities && { entities, links: [] };
}

function hasDefaultTables(): boolean {
  return existsSync(DEFAULT_TABLES) && holdsTables(DEFAULT_TABLES);
}

/**
 * Lists each source of entities once. Files come before a table's inline entities, so a file wins where they disagree.
 */
function entitySourcesOf(tables: readonly TableEntities[]): EntitySource[] {
  const ordered = tables.toSorted((a, b) => Number(!a.entitiesPath) - Number(!b.entitiesPath));
  return distinct(
    ordered.map(({ path, entitiesPath, entities }) => ({ path: entitiesPath ?? path, graph: entities })),
    ({ path }) => resolve(path),
  );
}

function fromTables(tables: readonly Table[], findings: Findings): SampleFiles {
  const origins = entitySourcesOf(tables);
  const entities = merge(origins, findings);
  const undescribed = (slot: Slot): EntityUid[] =>
    distinct(new Set(tables.flatMap(({ cases }) => cases.map((each) => each[slot]))), formatUid).filter(
      (uid) => !entities.get(uid),
    );
  return {
    entities,
    undescribed: { principal: undescribed("principal"), resource: undescribed("resource") },
    contexts: contextsOf(tables),
    tableLinks: tables.map(({ links }) => links),
    sources: origins.map(({ path }) => path),
  };
}

function contextsOf(tables: readonly Table[]): CedarRecord[] {
  return distinct(new Set(tables.flatMap(({ cases }) => cases.map(({ context }) => context))), canonical);
}

function merge(origins: readonly EntitySource[], findings: Findings): EntityGraph {
  const merged = new Map<string, { entity: Entity; path: string }>();
  for (const { path, graph } of origins) {
    for (const entity of graph.all) {
      const key = formatUid(entity.uid);
      const first = merged.get(key);
      if (!first) merged.set(key, { entity, path });
      else if (canonical(first.entity) !== canonical(entity)) {
        const message = `${key} is defined differently in ${first.path}, and only that one is used`;
        findings.warning(wholeFile(path), message, "give this one an id of its own, or name its table alone");
      }
    }
  }
  return new EntityGraph([...merged.values()].map(({ entity }) => entity));
}

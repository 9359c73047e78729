import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { asText, isAbsent } from "../data";
import { EntityGraph } from "../entities/graph";
import { loadEntities, readEntities } from "../entities/load";
import { discover, extensionOf, type FoundFile, isDataExtension } from "../files/discover";
import { type Document, parseDocument, within } from "../files/document";
import { readSource } from "../files/read";
import { wholeFile } from "../files/source";
import { Findings } from "../findings";
import type { Schema } from "../schema/schema";
import { readCases } from "./cases";
import { csvRows } from "./csv";
import type { Row, Table } from "./table";
import { readTableFields, yamlRows } from "./yaml";

const ENTITIES_FILES = ["entities.json", "entities.yaml", "entities.yml"];

/** The entities file that the tables in a folder use when they name none. */
export function entitiesIn(folder: string): string | undefined {
  return ENTITIES_FILES.map((name) => join(folder, name)).find((path) => existsSync(path));
}

/** The tables at some paths, each a file or a folder. `entities` overrides the file that a table would use. */
export function loadTables(
  paths: readonly string[],
  schema: Schema,
  entities: string | undefined,
  findings: Findings,
): Table[] {
  const loader = new TableLoader(schema, entities, findings);
  return paths.flatMap((path) => listTables(path, findings)).flatMap((path) => loader.load(path) ?? []);
}

export function holdsTables(folder: string): boolean {
  return discover(folder, new Findings())?.files.some(isTableFile) ?? false;
}

function listTables(root: string, findings: Findings): string[] {
  const listing = discover(root, findings);
  const files = listing?.files.filter((file) => !listing.isFolder || isTableFile(file)) ?? [];
  if (listing && files.length === 0) {
    findings.error(wholeFile(root), "this folder holds no table", "add a .csv or .yaml file");
  }
  return files.map(({ path }) => path);
}

function isTableFile({ name, extension }: FoundFile): boolean {
  const isEntities = isDataExtension(extension) && /entities/i.test(basename(name));
  return !isEntities && [".csv", ".tsv", ".yaml", ".yml"].includes(extension);
}

type Entities = Pick<Table, "entities" | "entitiesPath">;

class TableLoader {
  private readonly graphs = new Map<string, EntityGraph | undefined>();

  constructor(
    private readonly schema: Schema,
    private readonly override: string | undefined,
    private readonly findings: Findings,
  ) {}

  load(path: string): Table | undefined {
    const source = readSource(path, this.findings);
    if (!source) return undefined;
    if (!isDataExtension(extensionOf(path))) {
      return this.build(path, csvRows(source, this.findings), this.entitiesAt(entitiesIn(dirname(path))));
    }
    const document = parseDocument(source, this.findings);
    const fields = document && readTableFields(document, this.findings);
    if (!document || !fields) return undefined;
    const entities = this.entitiesNamed(within(document, ["entities"], fields.entities), dirname(path));
    return this.build(path, yamlRows(document, fields, this.findings), entities);
  }

  private build(path: string, rows: Iterable<Row>, entities: Entities | undefined): Table | undefined {
    if (!entities) return undefined;
    const errorsBefore = this.findings.errorCount;
    const cases = readCases(rows, this.schema, entities.entities, this.findings);
    if (cases.length === 0 && this.findings.errorCount === errorsBefore) {
      return this.findings.error(wholeFile(path), "this table has no case, so it proves nothing", "add one");
    }
    return { path, cases, ...entities };
  }

  /** A table's `entities:` is a path from the table's folder, or the entities themselves. */
  private entitiesNamed(field: Document, folder: string): Entities | undefined {
    if (this.override !== undefined || isAbsent(field.value)) return this.entitiesAt(entitiesIn(folder));
    const named = asText(field.value)?.replaceAll("\\", "/");
    if (named !== undefined) return this.entitiesAt(isAbsolute(named) ? named : join(folder, named));
    const entities = readEntities(field, this.schema, this.findings);
    return entities && { entities };
  }

  private entitiesAt(own: string | undefined): Entities | undefined {
    const path = this.override ?? own;
    if (path === undefined) return { entities: new EntityGraph() };
    if (!this.graphs.has(path)) this.graphs.set(path, loadEntities(path, this.schema, this.findings));
    const entities = this.graphs.get(path);
    return entities && { entities, entitiesPath: path };
  }
}

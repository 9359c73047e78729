/** Reads tables in any format, each with its entities. */

import { dirname, isAbsolute, join } from "node:path";
import { asText, type DataMap, describeValue, isAbsent, isMap, readFields } from "../../model/data";
import { EntityGraph } from "../../model/entities/graph";
import { loadEntities, readEntities } from "../../model/entities/load-entities";
import { extensionOf, isDataExtension } from "../../model/files/discover";
import { parseDocument, reporter, within } from "../../model/files/document";
import { readSource } from "../../model/files/read-text";
import { type Document, type Source, wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import type { SchemaAndValues } from "../../model/model";
import { fillWritten, type Values } from "../../model/policies/fill-values";
import { readLinks } from "../../model/policies/load-policies";
import { csvRows } from "./csv-table";
import { countCells, matricesIn, readMatrix } from "./matrix-table";
import { QuestionReader, readCases, reportContradictions } from "./questions";
import { REQUEST_FOLDER_HINT, type RequestFolder, readRequest } from "./request-files";
import { COLUMNS, isWithinCellLimit, type Row, type Table } from "./table";
import { entitiesIn, listTables } from "./table-files";

/** Loads the tables at some paths, each a file or a folder. `entities` overrides the file that a table would use. */
export function loadTables(
  paths: readonly string[],
  vocabulary: SchemaAndValues,
  entities: string | undefined,
  findings: Findings,
): Table[] {
  const loader = new TableLoader(vocabulary, entities, findings);
  return listTables(paths, findings).flatMap((listed) =>
    loader.open(listed).flatMap((table) => loader.build(table) ?? []),
  );
}

/** Loads only the entities of the tables at a path, so that a mistake in a case does not matter. */
export function loadTableEntities(
  root: string,
  vocabulary: SchemaAndValues,
  findings: Findings,
): TableEntities[] {
  const loader = new TableLoader(vocabulary, undefined, findings);
  return listTables([root], findings).flatMap((listed) => loader.open(listed));
}

type Entities = Pick<Table, "entities" | "entitiesPath">;
export type TableEntities = Entities & Pick<Table, "path" | "links">;

interface OpenTable extends TableEntities {
  readonly rows: Iterable<Row>;
  readonly matrices: readonly Document[];
}

class TableLoader {
  private readonly graphs = new Map<string, EntityGraph | undefined>();

  constructor(
    private readonly vocabulary: SchemaAndValues,
    private readonly override: string | undefined,
    private readonly findings: Findings,
  ) {}

  /** Reads a table's entities, and leaves its cases unread until `build` is called. */
  open(listed: string | RequestFolder): OpenTable[] {
    return typeof listed === "string" ? [this.openFile(listed) ?? []].flat() : this.openRequests(listed);
  }

  /** A request that brings its own entities is a table of its own, and the others share the folder's. */
  private openRequests({ path: folder, expect, files }: RequestFolder): OpenTable[] {
    const [tables, rows]: [OpenTable[], Row[]] = [[], []];
    const add = (path: string, some: Row[], entities: Entities | undefined): void => {
      if (entities) tables.push({ path, ...entities, rows: some, matrices: [], links: [] });
    };
    for (const path of files) {
      const document = this.readFilled(readSource(path, this.findings));
      const request = document && readRequest(path, document, expect, this.findings);
      if (!request) continue;
      if (request.entities === undefined || this.override !== undefined) rows.push(request.row);
      else
        add(
          path,
          [request.row],
          this.entitiesNamed(within(document, ["entities"], request.entities), dirname(path)),
        );
    }
    if (rows.length > 0)
      add(folder, rows, this.entitiesAt(entitiesIn(folder) ?? entitiesIn(join(folder, ".."))));
    return tables;
  }

  private readFilled(source: Source | undefined): Document | undefined {
    const parsed = source && parseDocument(source, this.findings);
    return parsed && { ...parsed, value: fillWritten(parsed.value, this.vocabulary.values) };
  }

  private openFile(path: string): OpenTable | undefined {
    const { findings } = this;
    const { schema, values } = this.vocabulary;
    const source = readSource(path, findings);
    if (!source) return undefined;
    if (!isDataExtension(extensionOf(path))) {
      const entities = this.entitiesAt(entitiesIn(dirname(path)));
      const rows = filledRows(csvRows(source, schema, findings), values);
      return entities && { path, ...entities, rows, matrices: [], links: [] };
    }
    const document = this.readFilled(source);
    const fields = document && readTableFields(document, findings);
    if (!document || !fields) return undefined;
    const matrices = matricesIn(document, fields);
    const listed = Array.isArray(fields.cases) ? fields.cases.length : 0;
    const cells = matrices.reduce((sum, matrix) => sum + countCells(matrix), listed);
    if (!isWithinCellLimit(cells, document.placeOf(["matrix"]), findings)) return undefined;
    const entities = this.entitiesNamed(within(document, ["entities"], fields.entities), dirname(path));
    const links = readLinks(within(document, ["links"], fields.links), schema, findings);
    return entities && { path, ...entities, rows: yamlRows(document, fields, findings), matrices, links };
  }

  build({ rows, matrices, ...table }: OpenTable): Table | undefined {
    const { findings } = this;
    const { schema } = this.vocabulary;
    const errorsBefore = findings.errorCount;
    const questions = new QuestionReader(schema, table.entities, findings);
    const cells = matrices.flatMap((matrix) => readMatrix(matrix, questions, findings));
    const listed = readCases(rows, questions, findings);
    const cases = cells.concat(listed);
    if (listed.length > 0 || matrices.length > 1) reportContradictions(cases, findings);
    if (cases.length === 0 && findings.errorCount === errorsBefore) {
      return findings.error(wholeFile(table.path), "this table has no case, so it proves nothing", "add one");
    }
    return { ...table, schema, cases };
  }

  /** A table's `entities:` is a path from the table's folder, or the entities themselves. */
  private entitiesNamed(field: Document, folder: string): Entities | undefined {
    if (this.override !== undefined || isAbsent(field.value)) return this.entitiesAt(entitiesIn(folder));
    const named = asText(field.value)?.replaceAll("\\", "/");
    if (named !== undefined) return this.entitiesAt(isAbsolute(named) ? named : join(folder, named));
    const entities = readEntities(field, this.vocabulary.schema, this.findings);
    return entities && { entities };
  }

  private entitiesAt(own: string | undefined): Entities | undefined {
    const path = this.override ?? own;
    if (path === undefined) return { entities: new EntityGraph() };
    if (!this.graphs.has(path))
      this.graphs.set(
        path,
        loadEntities(path, this.vocabulary.schema, this.findings, this.vocabulary.values),
      );
    const entities = this.graphs.get(path);
    return entities && { entities, entitiesPath: path };
  }
}

const KEYS = ["cases", "matrix", "entities", "links", "name", "description"];

/** Reads the top-level keys of a table in YAML or JSON. */
function readTableFields(document: Document, findings: Findings): DataMap | undefined {
  const value = isAbsent(document.value) ? {} : document.value;
  const report = reporter(document, findings);
  if (isMap(value) && "principals" in value) {
    return report(
      ["principals"],
      "a matrix goes under a key of its own",
      'indent it below the line "matrix:"',
    );
  }
  if (isMap(value) && "principal" in value && !("expect" in value))
    return report([], "this is a request, and nothing says which answer it must get", REQUEST_FOLDER_HINT);
  return readFields(value, KEYS, [], report);
}

function* yamlRows(document: Document, { cases }: DataMap, findings: Findings): Generator<Row> {
  const report = reporter(document, findings);
  if (isAbsent(cases)) return;
  if (!Array.isArray(cases)) {
    report(["cases"], `expected a list of cases, found ${describeValue(cases)}`, 'start each with "- "');
    return;
  }
  for (const [index, input] of cases.entries()) {
    const cells = readFields(input, COLUMNS, ["cases", index], report);
    if (cells) yield { cells, placeOf: (path) => document.placeOf(["cases", index, ...path]) };
  }
}

function* filledRows(rows: Iterable<Row>, values: Values | undefined): Generator<Row> {
  for (const row of rows) yield values ? { ...row, cells: fillWritten(row.cells, values) } : row;
}

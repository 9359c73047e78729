/** Reads a table in CSV: finds its header, tells its columns apart, and gives its rows. */
import { CsvError, parse } from "csv-parse/sync";
import { isCertain, reportsFence } from "../../model/files/read-text";
import type { Place, Source } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import type { Schema } from "../../model/schema/schema";
import { isTypoOf, quote } from "../../model/text";
import { COLUMNS, type Column, isWithinCellLimit, REQUIRED_COLUMNS, type Row } from "./table";

interface CsvRecord {
  readonly cells: readonly string[];
  /** Where the record's first line starts in the text. */
  readonly offset: number;
}

/** Reads the rows of a table, as a spreadsheet saves it or as someone types it. */
export function* csvRows(source: Source, schema: Schema, findings: Findings): Generator<Row> {
  const header = reportsFence(source, findings) ? undefined : findHeader(source, findings);
  if (!header || !isWithinCellLimit(countLines(source.text) - 1, source.at(0), findings)) return;
  const [first, ...records] = parseRecords(source, header, findings) ?? [];
  const columns = first && readColumns(first.cells, source.at(first.offset), findings);
  if (!first || !columns) return;

  const cases = records.filter(
    (record) => !isBlankOrHeader(record, columns) && !isComment(record, columns, schema),
  );
  const errorsBefore = findings.errorCount;
  const read = new Set(columns.values());
  for (const [index, heading] of first.cells.entries()) {
    if (read.has(index)) continue;
    const place = source.at(cellOffset(source, first, header, index));
    checkExtraColumn(
      { heading, place, cells: cases.map(({ cells }) => cells[index] ?? "") },
      columns,
      findings,
    );
  }
  if (findings.errorCount > errorsBefore) return;

  for (const record of cases) {
    if (record.cells.slice(first.cells.length).some((cell) => cell.trim())) {
      const hint = `put a cell that holds "${header.delimiter}" in double quotes, and double the quotes inside it`;
      findings.error(source.at(record.offset), "this row has more cells than the header", hint);
      continue;
    }
    const cells: Partial<Record<Column, string>> = {};
    for (const [column, index] of columns) cells[column] = record.cells[index];
    const row: Row = {
      cells,
      placeOf: ([column]) =>
        source.at(cellOffset(source, record, header, columns.get(column as Column) ?? 0)),
    };
    // A case's name decides nothing, so a guess at its accents does no harm.
    const isReadable = (column: Column): boolean =>
      column === "name" || isCertain(cells[column] ?? "", row.placeOf([column]), findings);
    if (!source.encodingGuessed || [...columns.keys()].every(isReadable)) yield row;
  }
}

function countLines(text: string): number {
  let lines = 0;
  for (const pattern = /[^\n]\n|[^\n]$/g; pattern.test(text); ) lines++;
  return lines;
}

function parseRecords(
  source: Source,
  { delimiter, offset }: Header,
  findings: Findings,
): CsvRecord[] | undefined {
  const text = source.text.slice(offset);
  const headerLine = source.position(offset).line;
  const attempt = (isTyped: boolean): CsvRecord[] | CsvError => {
    const records: CsvRecord[] = [];
    try {
      parse(text, {
        delimiter,
        record_delimiter: "\n",
        relax_column_count: true,
        skip_empty_lines: true,
        // People leave quotes bare, as in User::"alice", and put spaces after commas.
        relax_quotes: isTyped,
        trim: isTyped,
        on_record(cells: string[], { lines }) {
          const breaks = cells.reduce((sum, cell) => sum + cell.split("\n").length - 1, 0);
          if (cells.some(Boolean))
            records.push({ cells, offset: source.atLine(headerLine + lines - 1 - breaks).offset });
          return null;
        },
      });
    } catch (error) {
      if (error instanceof CsvError) return error;
      throw error;
    }
    return records;
  };
  const strict = attempt(false);
  if (Array.isArray(strict)) return strict;
  const loose = attempt(true);
  // With loose quotes, a cell that spans lines may have swallowed the rows below it.
  if (Array.isArray(loose) && loose.every(({ cells }) => !cells.join("").includes("\n"))) return loose;
  const message = `this is not valid CSV: ${strict.message.split(":")[0]?.toLowerCase()}`;
  const hint = "put the whole cell in double quotes, and double each quote inside it";
  return findings.error(source.atLine(headerLine + Number(strict.lines) - 1), message, hint);
}

/** Recognizes a row that holds no case: one whose known columns are empty, or a repeat of the header. */
function isBlankOrHeader({ cells }: CsvRecord, columns: ReadonlyMap<Column, number>): boolean {
  const read = [...columns].filter(([column]) => column !== "name");
  return (
    read.every(([, index]) => !cells[index]?.trim()) ||
    read.every(([column, index]) => foldHeading(cells[index] ?? "") === column)
  );
}

/** Recognizes a comment row. An id may begin with `#` too, so a row that looks at all like a case is read as one. */
function isComment({ cells }: CsvRecord, columns: ReadonlyMap<Column, number>, schema: Schema): boolean {
  const start = cells[0]?.trimStart() ?? "";
  if (!start.startsWith("#")) return false;
  if (cells.filter(Boolean).length === 1) return true;
  const cell = (column: Column): string => cells[columns.get(column) ?? -1]?.trim() ?? "";
  const action = cell("action");
  const isAction =
    action.includes('::"') || [...schema.actions.values()].some(({ uid }) => uid.id === action);
  const isFull = REQUIRED_COLUMNS.every(cell) && !/^#+\s/.test(start);
  return !isAction && !isFull && !isDecision(foldHeading(cell("expect")));
}

/** Finds where a cell starts in the text, by stepping over the cells before it. */
function cellOffset({ text }: Source, record: CsvRecord, { delimiter }: Header, index: number): number {
  let offset = record.offset;
  for (const cell of record.cells.slice(0, Math.min(index, record.cells.length - 1))) {
    const written = text[offset] === '"' ? cell.replaceAll('"', '""').length + 2 : cell.length;
    offset = text.indexOf(delimiter, offset + written) + 1 || offset;
  }
  return offset;
}

interface Header {
  readonly delimiter: string;
  /** Where the header's line starts in the text. */
  readonly offset: number;
}

const DELIMITERS = [",", ";", "\t", "|"];
const MOST_TITLE_LINES = 100;

const foldHeading = (heading: string): string => heading.trim().toLowerCase();

const isDecision = (folded: string): boolean => folded === "allow" || folded === "deny";

/** Finds the header below any title, and the separator that it uses. */
function findHeader(source: Source, findings: Findings): Header | undefined {
  let offset = 0;
  for (const line of source.text.split("\n", MOST_TITLE_LINES)) {
    for (const delimiter of DELIMITERS) {
      const cells = line.split(delimiter, 1000).map((cell) => foldHeading(cell.replaceAll('"', "")));
      const known = REQUIRED_COLUMNS.filter((column) => cells.includes(column)).length;
      const isMostOfLine = known * 2 >= cells.filter(Boolean).length;
      const isNearly = known === 3 || (known === 2 && cells.length >= 4 && isMostOfLine);
      // A comment above the header may name some of the columns, so it must have all four to count.
      if (known === REQUIRED_COLUMNS.length || (isNearly && !/^#+ /.test(line))) return { delimiter, offset };
      if (cells.length >= 4 && cells.some(isDecision)) {
        return reportNoHeader(source.at(offset), "this case has no header above it", findings);
      }
    }
    offset += line.length + 1;
  }
  return reportNoHeader(source.at(0), "this table has no header", findings);
}

function reportNoHeader(place: Place, message: string, findings: Findings): undefined {
  findings.error(place, message, `start with the line: ${REQUIRED_COLUMNS.join(",")}`);
}

/** Finds the position of each known column. Other columns are ignored, unless they look like a typo. */
function readColumns(
  headings: readonly string[],
  place: Place,
  findings: Findings,
): Map<Column, number> | undefined {
  const errorsBefore = findings.errorCount;
  const folded = headings.map(foldHeading);
  const columns = new Map<Column, number>();
  for (const column of COLUMNS) {
    const index = folded.indexOf(column);
    const isRequired = REQUIRED_COLUMNS.some((name) => name === column);
    const typo = folded.find((heading) => isTypoOf(column, heading, isRequired ? 2 : 1));
    if (index !== folded.lastIndexOf(column)) {
      findings.error(place, `duplicate column "${column}"`, "keep the one that you mean");
    } else if (index >= 0) {
      columns.set(column, index);
    } else if (typo) {
      findings.error(place, `unknown column ${quote(typo)}`, `did you mean "${column}"?`);
    } else if (isRequired) {
      findings.error(
        place,
        `the column "${column}" is missing`,
        `a table needs ${REQUIRED_COLUMNS.join(", ")}`,
      );
    }
  }
  return findings.errorCount === errorsBefore ? columns : undefined;
}

// A table may have columns of its own, but one that was meant to be read must not be passed over in silence.

interface ExtraColumn {
  readonly heading: string;
  readonly place: Place;
  readonly cells: readonly string[];
}

/** Matches only the start of a JSON object, so that a malformed one counts too. */
const JSON_OBJECT = /^\s*\{\s*(\}|["“'][^:]*:)/;
const NAMES_POLICIES = /^(by|polic(y|ies)|rules?)$/;
/** "Decided by" is about policies, where "Reviewed by" and "Policy owner" are about people. */
const QUALIFIER =
  /^((decid|determin|match)(ed|ing)|expected|allowed|denied|permitted|forbidden|blocked|responsible|cedar|which|ids?|names?|s)$/;

function checkExtraColumn(
  { heading, place, cells }: ExtraColumn,
  read: ReadonlyMap<Column, number>,
  findings: Findings,
): void {
  const words = wordsOf(heading);
  const column = `the column ${quote(heading.trim())}`;
  if (cells.some((cell) => JSON_OBJECT.test(cell))) {
    const isMeant = !read.has("context") && words.some((word) => /^(contexts?|ctx)(json)?$/.test(word));
    if (isMeant) findings.error(place, `${column} holds contexts, but is not read`, 'rename it to "context"');
    else {
      const hint = `a request's context goes in the column "context"`;
      findings.warning(place, `${column} holds a JSON object, but is not read`, hint);
    }
  } else if (!read.has("by") && namesPolicies(words)) {
    findings.warning(
      place,
      `${column} is not checked`,
      'if it lists the determining policies, rename it to "by"',
    );
  }
}

function wordsOf(heading: string): string[] {
  const spaced = heading.replace(/([a-z])([A-Z])/g, "$1 $2");
  return spaced.toLowerCase().match(/\p{L}+/gu) ?? [];
}

function namesPolicies(words: readonly string[]): boolean {
  const rest = words.filter((word) => !QUALIFIER.test(word));
  return rest.length > 0 && rest.every((word) => NAMES_POLICIES.test(word));
}

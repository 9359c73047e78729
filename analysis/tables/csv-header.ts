import { distance } from "fastest-levenshtein";
import type { Place, Source } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { quote } from "../../model/text";
import { COLUMNS, type Column, REQUIRED_COLUMNS } from "./table";

export interface Header {
  readonly delimiter: string;
  /** Where the header's line starts in the text. */
  readonly offset: number;
}

const DELIMITERS = [",", ";", "\t", "|"];
const MOST_TITLE_LINES = 100;

export const foldHeading = (heading: string): string => heading.trim().toLowerCase();

export const isVerdict = (folded: string): boolean => folded === "allow" || folded === "deny";

/** Finds the header below any title, and the separator that it uses. */
export function findHeader(source: Source, findings: Findings): Header | undefined {
  let offset = 0;
  for (const line of source.text.split("\n", MOST_TITLE_LINES)) {
    for (const delimiter of DELIMITERS) {
      const cells = line.split(delimiter, 1000).map((cell) => foldHeading(cell.replaceAll('"', "")));
      const known = REQUIRED_COLUMNS.filter((column) => cells.includes(column)).length;
      const isMostOfLine = known * 2 >= cells.filter(Boolean).length;
      const isNearly = known === 3 || (known === 2 && cells.length >= 4 && isMostOfLine);
      // A remark may well name some of the columns.
      if (known === REQUIRED_COLUMNS.length || (isNearly && !/^#+ /.test(line))) return { delimiter, offset };
      if (cells.length >= 4 && cells.some(isVerdict)) {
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

/** The position of each column that we read. Others are the author's own, unless they look like a typo. */
export function readColumns(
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

function isTypoOf(column: string, heading: string, edits: number): boolean {
  if (Math.abs(heading.length - column.length) > edits || heading.length < 2) return false;
  const letters = (word: string): string => [...word].sort().join("");
  return distance(column, heading) <= edits || letters(column) === letters(heading);
}

import type { Decision, Question } from "../../model/decide/decider";
import type { EntityGraph } from "../../model/entities/graph";
import type { Place } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { LIMITS } from "../../model/limits";
import type { Link } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { count } from "../../model/text";

export interface Case extends Question {
  readonly name?: string;
  readonly expect: Decision;
  /** The exact determining policies, if the table gives them. The list is empty for a default deny. */
  readonly by?: readonly string[];
  readonly place: Place;
}

export interface Table {
  readonly path: string;
  readonly cases: readonly Case[];
  readonly schema: Schema;
  readonly entities: EntityGraph;
  /** Links that the cases treat as made at run time, in addition to the model's declared links. */
  readonly links: readonly Link[];
  /** The file that the entities came from, if there was one. */
  readonly entitiesPath?: string;
}

export const REQUIRED_COLUMNS = ["principal", "action", "resource", "expect"] as const;
export const COLUMNS = [...REQUIRED_COLUMNS, "context", "by", "name"] as const;
export type Column = (typeof COLUMNS)[number];

/** A case as it was written, before its names are looked up. */
export interface Row {
  readonly cells: Readonly<Partial<Record<Column, unknown>>>;
  /** Returns the place of the row, of one of its cells, or of a value inside that cell. */
  placeOf(path: readonly (string | number)[]): Place;
}

/** Call this before building a table's cases, so that an oversized table is refused at once. */
export function isWithinCellLimit(cells: number, place: Place, findings: Findings): boolean {
  if (cells <= LIMITS.tableCells) return true;
  const message = `the table has ${count(cells, "cell")}, over the limit of ${count(LIMITS.tableCells, "cell")}`;
  findings.error(place, message, "split it, and run the parts one at a time");
  return false;
}

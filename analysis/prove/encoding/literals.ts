/** Numbers the strings and ids that a query names, in the order in which it meets them. */

import { matchesGlob } from "../../../model/glob";
import type { Schema } from "../../../model/schema/schema";
import { idsOf } from "../../../model/schema/schema";
import { all, int, not, type Script, same, type Term } from "./smt";

/** Stands in for the entity type where a literal is a plain string. */
export const STRINGS = "";

export class Literals {
  private readonly numbers = new Map<string, Map<string, number>>();
  /** The texts that hold a Terraform value. Each could turn out to be almost any text. */
  readonly unknowns: {
    readonly type: string;
    readonly text: string;
    readonly term: Term;
    readonly glob: string[];
  }[] = [];

  /** `placeholders` are the digits that stand for Terraform values. */
  constructor(
    private readonly script: Script,
    private readonly schema: Schema,
    private readonly placeholders: readonly string[],
  ) {}

  isUnknown(text: string): boolean {
    return this.placeholders.some((digits) => text.includes(digits));
  }

  termOf(type: string, text: string): Term {
    if (this.isUnknown(text)) return this.unknown(type, text);
    const numbers = this.of(type);
    const number = numbers.get(text) ?? numbers.size;
    numbers.set(text, number);
    return int(number);
  }

  /** Maps each known text of a type to its number. An enum's ids come first, so they form a range. */
  of(type: string): Map<string, number> {
    const numbers =
      this.numbers.get(type) ??
      new Map([...new Set(idsOf(this.schema, type))].map((id, index) => [id, index]));
    this.numbers.set(type, numbers);
    return numbers;
  }

  /** Whatever the values are, `${pool}|admins` is neither `admins` nor `${pool}|guests`. */
  keepUnknownsApart(): void {
    for (const { type, text, term, glob } of this.unknowns) {
      for (const [known, number] of this.of(type)) {
        if (!matchesGlob(glob, known)) this.script.assert(not(same(term, int(number))));
      }
      for (const other of this.unknowns.filter((each) => each.type === type && each.text !== text)) {
        const stem = (whole: string, pieces: string[]): string =>
          whole.slice(0, whole.length - (pieces.at(-1)?.length ?? 0));
        if (stem(text, glob) === stem(other.text, other.glob))
          this.script.assert(not(same(term, other.term)));
      }
    }
  }

  /**
   * Returns the condition that each unknown text differs from every other, as it does when Cedar replays the digits.
   */
  unknownsAreDistinct(): Term {
    return all(
      this.unknowns.flatMap(({ type, term }, index) => [
        ...[...this.of(type).values()].map((number) => not(same(term, int(number)))),
        ...this.unknowns
          .slice(0, index)
          .flatMap((other) => (other.type === type ? not(same(term, other.term)) : [])),
      ]),
    );
  }

  private unknown(type: string, text: string): Term {
    const term = this.script.apply(`value ${type} ${text}`, "Int");
    const glob = text.split(new RegExp(this.placeholders.join("|")));
    if (!this.unknowns.some((each) => each.term === term)) this.unknowns.push({ type, text, term, glob });
    return term;
  }
}

/** Each `like` pattern is a free predicate. When a solution needs an impossible string, we rule it out and retry. */
import { groupBy } from "../../../model/collections";
import { type Glob, matchesGlob } from "../../../model/glob";
import { Undecided } from "../z3";
import { areDisjoint, covers, fillerFor, stringsFitting } from "./globs";
import { type Literals, STRINGS } from "./literals";
import { type Assignment, all, any, implies, int, not, type Script, same, type Term } from "./smt";

interface LikeTest {
  readonly subject: Term;
  readonly glob: Glob;
  readonly term: Term;
}

export class LikePatterns {
  private readonly tests = new Map<Term, LikeTest>();

  constructor(
    private readonly script: Script,
    private readonly literals: Literals,
  ) {}

  like(subject: Term, glob: Glob): Term {
    if (glob.some((piece) => this.literals.isUnknown(piece)))
      throw new Undecided("a pattern holds a Terraform value");
    if (glob.length === 1) return same(subject, this.literals.termOf(STRINGS, glob.join("")));
    const term = this.predicate(glob, subject);
    this.tests.set(term, { subject, glob, term });
    return term;
  }

  /** Picks a string for each number that a pattern tests. If none fits, it asserts why and returns undefined. */
  stringsFor({ valueFor }: Assignment): Map<bigint, string> | undefined {
    const strings = new Map<bigint, string>();
    const known = new Map([...this.literals.of(STRINGS)].map(([text, number]) => [BigInt(number), text]));
    const taken = new Set(known.values());
    let isSound = true;
    for (const [number, tests] of groupBy(this.tests.values(), ({ subject }) => valueFor(subject))) {
      const holds = (test: LikeTest): boolean => valueFor(test.term) === 1n;
      const literal = known.get(number);
      const text = literal ?? this.fitting(tests, holds, taken);
      if (text !== undefined && tests.every((test) => matchesGlob(test.glob, text) === holds(test))) {
        strings.set(number, text);
        taken.add(text);
      } else isSound = false;
    }
    if (!isSound) this.stateLiterals();
    return isSound ? strings : undefined;
  }

  private predicate(glob: Glob, subject: Term): Term {
    return this.script.apply(`like ${JSON.stringify(glob)}`, "Bool", [subject]);
  }

  private stateLiterals(): void {
    for (const { glob } of this.tests.values()) {
      for (const [text, number] of this.literals.of(STRINGS)) {
        const term = this.predicate(glob, int(number));
        this.script.assert(matchesGlob(glob, text) ? term : not(term));
      }
    }
  }

  private fitting(
    tests: readonly [LikeTest, ...LikeTest[]],
    holds: (test: LikeTest) => boolean,
    taken: ReadonlySet<string>,
  ): string | undefined {
    const globsOf = (truth: boolean): Glob[] =>
      tests.filter((test) => holds(test) === truth).map(({ glob }) => glob);
    const [wanted, unwanted] = [globsOf(true), globsOf(false)];
    const filler = fillerFor([...wanted, ...unwanted]);
    /** Asserts, for every subject, that a string which matches `yes` and not `no` is one of `texts`. */
    const onlyFor = (yes: readonly Glob[], no: readonly Glob[], texts: readonly string[]): void => {
      for (const subject of new Set(tests.map((test) => test.subject))) {
        const fits = all([
          ...yes.map((glob) => this.predicate(glob, subject)),
          ...no.map((glob) => not(this.predicate(glob, subject))),
        ]);
        this.script.assert(
          implies(fits, any(texts.map((text) => same(subject, this.literals.termOf(STRINGS, text))))),
        );
      }
    };
    // Most conflicts are between two patterns, and a short rule holds for many more solutions than a long one.
    const conflicts = wanted.flatMap((glob, index) => [
      ...wanted
        .slice(0, index)
        .flatMap((other) => (areDisjoint(glob, other) ? [{ yes: [glob, other], no: [] }] : [])),
      ...unwanted.flatMap((other) => (covers(other, glob, filler) ? [{ yes: [glob], no: [other] }] : [])),
    ]);
    for (const { yes, no } of conflicts) onlyFor(yes, no, []);
    if (conflicts.length > 0) return undefined;

    const found = stringsFitting(wanted, unwanted, filler);
    if ("only" in found) return void onlyFor(wanted, unwanted, found.only);
    let text = found.open;
    while (taken.has(text)) text = text.replace(filler, filler + filler);
    return text;
  }
}

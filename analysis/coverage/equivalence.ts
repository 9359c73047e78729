/**
 * Proves that no request could notice a change. It tries every way that the policy's tests could come out,
 * as if they were independent. That takes in more than can really happen, so a proof is sound for requests
 * that evaluate without errors, and some true cases go unproved.
 */
import { lineageFinder } from "../../model/decide/lineage";
import type { Rule } from "../../model/decide/rules";
import { EntityGraph } from "../../model/entities/graph";
import { ancestorTypes, type Schema } from "../../model/schema/schema";
import { type Outline, outlineOf } from "../../model/syntax/policy-tree";
import { type PartyShape, type RequestShape, Supposition } from "./logic";

const MOST_BRANCHES = 500;
const MOST_NAMED = 3;

export class Prover {
  private readonly shapes: readonly RequestShape[];
  private readonly outlines: ReadonlyMap<string, Outline>;

  constructor(schema: Schema, rules: readonly Rule[]) {
    const find = lineageFinder(new EntityGraph(), schema);
    const party = (type: string): PartyShape => ({ type, ancestorTypes: ancestorTypes(schema, type) });
    this.shapes = [...schema.actions.values()].flatMap(({ uid, principalTypes, resourceTypes }) =>
      principalTypes
        .map(party)
        .flatMap((principal) =>
          resourceTypes.map((type) => ({ action: find(uid), principal, resource: party(type) })),
        ),
    );
    this.outlines = new Map(rules.map((rule) => [rule.name, outlineOf(rule)]));
  }

  /** Why no request could tell these rules from their changed forms, or from their absence, if that is so. */
  whyUnnoticeable(originals: readonly Rule[], changed: readonly Rule[]): string | undefined {
    if (originals.length === 0) return "no link uses the template";
    const names = new Set(originals.map(({ name }) => name));
    const others = [...this.outlines].filter(([name]) => !names.has(name));
    const reasons = new Set<string>();
    for (const [index, original] of originals.entries()) {
      const [before, after] = [outlineOf(original), changed[index] && outlineOf(changed[index])];
      let branches = 0;
      const isAlike = (given: Supposition): boolean => {
        const [was, now] = [given.applies(before), after ? given.applies(after) : false];
        const open = [was, now].find((verdict) => typeof verdict === "string");
        if (open !== undefined) {
          return (
            ++branches < MOST_BRANCHES && [true, false].every((way) => isAlike(given.assuming(open, way)))
          );
        }
        if (was === now) return true;
        const reason = whyOverruled(before, others, given);
        if (reason) reasons.add(reason);
        return reason !== undefined;
      };
      for (const shape of this.shapes) {
        branches = 0;
        if (!isAlike(new Supposition(shape))) return undefined;
      }
    }
    if (reasons.size === 0) return "it matches the same requests either way";
    const named = [...reasons].slice(0, MOST_NAMED).join(" or ");
    return `wherever it would matter, ${named}${reasons.size > MOST_NAMED ? ", or the like" : ""}`;
  }
}

function whyOverruled(
  { effect }: Outline,
  others: readonly (readonly [string, Outline])[],
  given: Supposition,
): string | undefined {
  const rival = others.find(
    ([, other]) => (other.effect === "forbid" || effect === "permit") && given.surelyApplies(other),
  );
  if (rival) return `${rival[0]} already ${rival[1].effect}s`;
  const isBeyondPermits =
    effect === "forbid" &&
    others.every(([, other]) => other.effect === "forbid" || given.applies(other) === false);
  return isBeyondPermits ? "nothing permits" : undefined;
}

/** Proves whether a change widens or narrows access, over all possible data. */

import { distinct, mapValues } from "../../model/collections";
import type { Answer } from "../../model/decide/decider";
import type { RequestType } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import { withPresentNames } from "../../model/policies/moved-templates";
import { isAbsentSchema, isSameSchema, type Schema } from "../../model/schema/schema";
import type { EntityUid } from "../../model/uid";
import { changedReads, OTHER_SIDE, SCHEMA_NAMES, type Schemas, type Side } from "../diff/changed-reads";
import { answerOf, type Example } from "./example";
import type { PolicyFailure } from "./failures";
import { NEEDS_SCHEMA, type ProofOptions, ProvedModel, withSearch } from "./proved-model";
import type { Search, SearchResult } from "./search";
import { allowingUnstored, withUnstored } from "./unstored";
import { WideningSearch } from "./widening";

export interface ChangedRequest {
  readonly example: Example;
  /** `before` or `after` is absent if that side's schema has no such request. */
  readonly before?: Answer;
  readonly after?: Answer;
  /** True if the schemas differ in what the policies read, and the example's data fits the base's schema. */
  readonly fitsBase?: true;
  /** The route whose change causes the difference. An action is absent on a side where the route has no entry. */
  readonly route?: { readonly key: string; readonly before?: EntityUid; readonly after?: EntityUid };
}

export interface ChangeProof {
  readonly verdict: "same" | "wider" | "narrower" | "mixed" | "undecided";
  /** One example for each type of request that gains access. `losses` is the same for those that lose it. */
  readonly gains: readonly ChangedRequest[];
  readonly losses: readonly ChangedRequest[];
  /** The reasons why parts of the proof are undecided. */
  readonly reasons: readonly string[];
  /** The labels of the Terraform values that the examples may hold. */
  readonly unknowns?: Model["unknowns"];
  /** The policies that can fail on only one side. The client and the authorizer then deny, whatever the verdict. */
  readonly failures: readonly (PolicyFailure & { readonly side: Side })[];
}

export interface ChangeOptions extends ProofOptions {
  /** Why the base may have held more than its model shows. The verdict is then `mixed` or `undecided`. */
  readonly doubt?: string;
}

const SIDES = ["head", "base"] as const;

export function proveChange(released: Model, head: Model, options: ChangeOptions = {}): ChangeProof {
  if (isAbsentSchema(released.schema) || isAbsentSchema(head.schema)) return unproved(NEEDS_SCHEMA);
  const models = {
    base: new ProvedModel(withPresentNames(released, head), options),
    head: new ProvedModel(head, options),
  };
  const types = [...models.base.types, ...models.head.types.filter((type) => !models.base.has(type))];
  return withSearch([models.base, models.head], options, (search) => {
    const prover = new ChangeProver(models, search);
    if (options.doubt) prover.doubt(SIDES, options.doubt);
    for (const [index, type] of types.entries()) {
      prover.compare(type);
      options.onProgress?.(index + 1, types.length);
    }
    return { ...prover.conclude(), unknowns: { ...released.unknowns, ...head.unknowns } };
  });
}

export const unproved = (reason: string): ChangeProof => ({
  verdict: "undecided",
  gains: [],
  losses: [],
  reasons: [reason],
  failures: [],
});

/** Combines the proofs of changes that are made together. An undecided part matters only while no gain is known. */
export function joinProofs(proofs: readonly [ChangeProof, ...ChangeProof[]]): ChangeProof {
  if (proofs.length === 1) return proofs[0];
  const [gains, losses] = [proofs.flatMap((each) => each.gains), proofs.flatMap((each) => each.losses)];
  const isOpen =
    proofs[0].verdict === "undecided" ||
    (gains.length === 0 && proofs.some(({ verdict }) => verdict === "undecided"));
  return {
    ...proofs[0],
    verdict: isOpen && !(gains.length > 0 && losses.length > 0) ? "undecided" : verdictOf(gains, losses),
    gains,
    losses,
    reasons: [...new Set(proofs.flatMap(({ reasons }) => reasons))],
    failures: distinct(
      proofs.flatMap(({ failures }) => failures),
      ({ policy, side }) => `${side} ${policy.name}`,
    ),
  };
}

function verdictOf(gains: readonly unknown[], losses: readonly unknown[]): ChangeProof["verdict"] {
  return gains.length > 0 ? (losses.length > 0 ? "mixed" : "wider") : losses.length > 0 ? "narrower" : "same";
}

/** Compares two models. Its records are keyed by the side that allows more: `head` for gains, and `base` for losses. */
class ChangeProver {
  private readonly schemas: Schemas;
  private readonly isSchemaChanged: boolean;
  private readonly withUnstored?: Schema;
  private readonly widenings: Readonly<Record<Side, WideningSearch>>;
  private readonly found: Record<Side, ChangedRequest[]> = { base: [], head: [] };
  private readonly doubts: Record<Side, string[]> = { base: [], head: [] };

  constructor(
    private readonly models: Readonly<Record<Side, ProvedModel>>,
    search: Search,
  ) {
    const { base, head } = models;
    this.schemas = { base: base.model.schema, head: head.model.schema };
    this.isSchemaChanged = !isSameSchema(this.schemas.base, this.schemas.head);
    this.withUnstored = allowingUnstored(this.schemas.head, [base.model, head.model]);
    this.widenings = {
      head: new WideningSearch(base, head, search),
      base: new WideningSearch(head, base, search),
    };
  }

  doubt(sides: readonly Side[], reason: string): void {
    for (const side of sides) this.doubts[side].push(reason);
  }

  compare(type: RequestType): void {
    const plan = this.models.base.has(type) && this.models.head.has(type) ? this.planFor(type) : undefined;
    for (const side of SIDES.filter((each) => this.models[each].has(type))) {
      const found =
        (plan && (this.findChange(side, type, plan) ?? this.findWithUnstored(side, type))) ??
        this.findNewRequest(side, type);
      if (found) this.found[side].push(found);
    }
  }

  conclude(): ChangeProof {
    const { head: gains, base: losses } = this.found;
    const open = SIDES.filter((side) => this.found[side].length === 0);
    const isSettled = open.every((side) => this.doubts[side].length === 0);
    const failures = (isSettled ? open : []).flatMap((side) =>
      this.widenings[side].findFailures().map((failure) => ({ ...failure, side: OTHER_SIDE[side] })),
    );
    const reasons = [...new Set(SIDES.flatMap((side) => this.doubts[side]))];
    return { verdict: isSettled ? verdictOf(gains, losses) : "undecided", gains, losses, reasons, failures };
  }

  /**
   * Chooses which schemas the data must fit. If the two agree on all that the policies read, one is enough. Otherwise
   * both policy sets are tried on data that fits each. That is inconclusive in two cases: both sides read data whose
   * shape changed, which only the team knows how to migrate, or a policy tests for something that only the other schema
   * declares.
   */
  private planFor(type: RequestType): ComparisonPlan {
    if (!this.isSchemaChanged) return { data: ["head"] };
    const changes = mapValues(this.models, ({ model }, side) =>
      [...model.policies, ...model.templates].flatMap((policy) =>
        changedReads(policy, side as Side, type, this.schemas).map(({ kind, what }) => ({
          kind,
          reason: `${policy.name}: it ${side === "base" ? "read" : "reads"} ${what}`,
        })),
      ),
    );
    const { base = [], head = [] } = changes;
    const [old, now] = [base, head].map((list) => list.find(({ kind }) => kind === "reshaped"));
    const unsettling = [...base, ...head].find(({ kind }) => kind === "undeclared") ?? (now && old);
    if (unsettling) this.doubt(SIDES, unsettling.reason);
    const data: Side[] =
      base.length + head.length === 0 ? ["head"] : old ? ["base", "head"] : ["head", "base"];
    return { data, isUnsettled: unsettling !== undefined };
  }

  private findChange(
    side: Side,
    type: RequestType,
    { data, isUnsettled }: ComparisonPlan,
  ): ChangedRequest | undefined {
    const doubts: string[] = [];
    for (const fitted of data) {
      const example = this.exampleOf(side, this.widenings[side].find(type, this.schemas[fitted]));
      if (!example) continue;
      const answers = this.answersTo(example);
      // A failure on the other schema's data only shows that the data needs migrating. It is not a change of access.
      const [error] =
        data.length > 1 && (isUnsettled || side !== fitted) ? answers[OTHER_SIDE[fitted]].errors : [];
      if (error === undefined)
        return {
          example,
          before: answers.base,
          after: answers.head,
          fitsBase: fitted === "base" || undefined,
        };
      doubts.push(`on data that fits ${SCHEMA_NAMES[fitted]}, Cedar skips ${error}`);
    }
    for (const reason of isUnsettled ? [] : doubts) this.doubt([side], reason);
    return undefined;
  }

  private findWithUnstored(side: Side, type: RequestType): ChangedRequest | undefined {
    if (!this.withUnstored || this.doubts[side].length > 0) return undefined;
    const found = this.exampleOf(side, this.widenings[side].find(type, this.withUnstored));
    if (!found) return undefined;
    const example = withUnstored(found, this.schemas.head);
    const answers = example && this.answersTo(example);
    const allows = (answer: Answer): boolean => answer.decision === "ALLOW" && answer.errors.length === 0;
    if (example && answers && allows(answers[side]) && !allows(answers[OTHER_SIDE[side]]))
      return { example, before: answers.base, after: answers.head };
    this.doubt([side], "the versions may differ where an entity that a policy tests with has is not stored");
    return undefined;
  }

  private findNewRequest(side: Side, type: RequestType): ChangedRequest | undefined {
    const example = this.exampleOf(side, this.widenings[side].findNewRequest(type));
    return (
      example && {
        example,
        [side === "base" ? "before" : "after"]: answerOf(example, this.models[side].model),
      }
    );
  }

  private exampleOf(side: Side, result: SearchResult): Example | undefined {
    if (result.outcome === "undecided") this.doubt([side], result.reason);
    return result.outcome === "found" ? result.smallest() : undefined;
  }

  private answersTo(example: Example): Record<Side, Answer> {
    return {
      base: answerOf(example, this.models.base.model),
      head: answerOf(example, this.models.head.model),
    };
  }
}

/** How to compare the requests of one type. */
interface ComparisonPlan {
  /** The schemas that the data is made to fit, one after another. */
  readonly data: readonly Side[];
  /** True if finding no difference would prove nothing. */
  readonly isUnsettled?: boolean;
}

/** Whether a change widens or narrows access, over all possible data. */

import type { Answer } from "../../model/decide/decider";
import type { RequestType } from "../../model/decide/scope";
import { canonical } from "../../model/entities/entity";
import type { Model } from "../../model/model";
import { withPresentNames } from "../../model/policies/moved-templates";
import { type Effect, fixedPart, type Policy, type Slot } from "../../model/policies/policy-set";
import { ancestorTypes, isAbsentSchema, isSameSchema, type Schema } from "../../model/schema/schema";
import { normalForm } from "../../model/syntax/policy-tree";
import { formatUid } from "../../model/uid";
import { findLostData } from "../diff/uncompared";
import { answerOf, type Example } from "./example";
import { NEEDS_SCHEMA, type ProofOptions, ProvedModel, proving } from "./proved-model";
import type { Instance, RunTimeLink } from "./query";
import { firstOf, type Goal, type Result, type Search } from "./search";

export interface ChangedRequest {
  readonly example: Example;
  /** Each is absent where that schema has no such request. */
  readonly before?: Answer;
  readonly after?: Answer;
}

export interface ChangeProof {
  readonly verdict: "same" | "wider" | "narrower" | "mixed" | "undecided";
  /** One for each type of request that has any. */
  readonly gains: readonly ChangedRequest[];
  readonly losses: readonly ChangedRequest[];
  /** Why something is undecided. */
  readonly reasons: readonly string[];
}

const keyOf = ({ principal, action, resource }: RequestType): string =>
  `${principal} ${formatUid(action)} ${resource}`;

export function proveChange(released: Model, headModel: Model, options: ProofOptions = {}): ChangeProof {
  if (isAbsentSchema(released.schema) || isAbsentSchema(headModel.schema))
    return { verdict: "undecided", gains: [], losses: [], reasons: [NEEDS_SCHEMA] };
  const [base, head] = [withPresentNames(released, headModel), headModel].map(
    (model) => new ProvedModel(model, options),
  ) as [ProvedModel, ProvedModel];
  const types = new Map([...base.types, ...head.types].map((type) => [keyOf(type), type]));
  const [inBase, inHead] = [new Set(base.types.map(keyOf)), new Set(head.types.map(keyOf))];
  const reasons = new Set(whyDataMayDiffer(base.model, head.model));
  const isSure = { gains: reasons.size === 0, losses: reasons.size === 0 };
  const found = { gains: [] as ChangedRequest[], losses: [] as ChangedRequest[] };

  proving([base, head], options, (search) => {
    const widenings = { gains: new Widening(base, head, search), losses: new Widening(head, base, search) };
    for (const [index, [key, type]] of [...types].entries()) {
      const schema = (inHead.has(key) ? head : base).model.schema;
      for (const [direction, isInWider, isInNarrower] of [
        ["gains", inHead.has(key), inBase.has(key)],
        ["losses", inBase.has(key), inHead.has(key)],
      ] as const) {
        const widening = widenings[direction];
        const result = isInWider
          ? isInNarrower
            ? widening.find(type, schema)
            : widening.findAllowed(type, schema)
          : undefined;
        if (result?.outcome === "undecided") {
          reasons.add(result.reason);
          isSure[direction] = false;
        } else if (result?.outcome === "found") {
          const example = result.smallest();
          const [before, after] = [
            inBase.has(key) ? answerOf(example, base.model) : undefined,
            inHead.has(key) ? answerOf(example, head.model) : undefined,
          ];
          found[direction].push({ example, before, after });
        }
      }
      options.onProgress?.(index + 1, types.size);
    }
  });
  const [hasGains, hasLosses] = [found.gains.length > 0, found.losses.length > 0];
  const isSettled = (hasGains || isSure.gains) && (hasLosses || isSure.losses);
  const verdict = hasGains ? (hasLosses ? "mixed" : "wider") : hasLosses ? "narrower" : "same";
  return { verdict: isSettled ? verdict : "undecided", ...found, reasons: [...reasons] };
}

/** Both versions are asked about data that fits today's schema, which may hide what the base's policies did. */
function whyDataMayDiffer(base: Model, head: Model): string[] {
  if (isSameSchema(base.schema, head.schema)) return [];
  const lostData = [...base.policies, ...base.templates].flatMap((policy) => {
    const reason = findLostData(policy, base.schema, head.schema);
    return reason && !findLostData(policy, base.schema, base.schema) ? `${policy.name}: ${reason}` : [];
  });
  const lostGroups = [...head.schema.entityTypes.keys()].flatMap((type) => {
    const now = ancestorTypes(head.schema, type);
    const lost = [...ancestorTypes(base.schema, type)].filter((group) => !now.has(group));
    return lost.map((group) => `a ${type} can no longer be in a ${group}, and stored ones may still be`);
  });
  return [...lostData, ...lostGroups];
}

/** Looks for what `wider` allows and `narrower` does not. Only what one has and the other lacks can cause that. */
class Widening {
  private readonly newPermits: readonly Instance[];
  private readonly goneForbids: readonly Instance[];

  constructor(
    private readonly narrower: ProvedModel,
    private readonly wider: ProvedModel,
    private readonly search: Search,
  ) {
    this.newPermits = onlyIn(wider, narrower, "permit");
    this.goneForbids = onlyIn(narrower, wider, "forbid");
  }

  /** For a type of request that `narrower` does not have. */
  findAllowed(type: RequestType, schema: Schema): Result {
    const { sets, instances } = this.wider;
    return this.search.findWithAny({ type, schema, applying: [], avoiding: [sets.forbid] }, instances.permit);
  }

  find(type: RequestType, schema: Schema): Result {
    const { narrower, wider, search } = this;
    const [byPermit, byForbid] = [
      this.newPermits.flatMap((permit) => goalsFor(permit, narrower, type, schema)),
      this.goneForbids.flatMap((forbid) => goalsFor(forbid, wider, type, schema)),
    ];
    return firstOf([...byPermit, ...byForbid], (goal) =>
      byPermit.includes(goal)
        ? search.find({ ...goal, avoiding: [wider.sets.forbid, narrower.sets.permit] })
        : search.findWithAny({ ...goal, avoiding: [wider.sets.forbid] }, wider.instances.permit),
    );
  }
}

/** A template counts as the same only under the same name, since its links go by that. */
function onlyIn(model: ProvedModel, other: ProvedModel, effect: Effect): Instance[] {
  const groupsOf = ({ model: { schema } }: ProvedModel): string =>
    canonical(
      [...schema.actions.values()].flatMap(({ uid, parents }) =>
        parents.length > 0 ? { uid, parents } : [],
      ),
    );
  const meaning = ({ policy }: Instance): string =>
    `${policy.slots.length > 0 ? policy.name : ""} ${normalForm(policy)}`;
  if (groupsOf(model) !== groupsOf(other)) return [...model.instances[effect]];
  const wording = ({ policy }: Instance): string => `${policy.name} ${policy.text}`;
  const without = (
    ours: readonly Instance[],
    theirs: readonly Instance[],
    key: (instance: Instance) => string,
  ): Instance[] => {
    const keys = new Set(theirs.map(key));
    return ours.filter((each) => !keys.has(key(each)));
  };
  const [ours, theirs] = [model.instances[effect], other.instances[effect]];
  return without(without(ours, theirs, wording), without(theirs, ours, wording), meaning);
}

/** The instance applies, and what has its name and effect in the other model does not. */
function goalsFor(instance: Instance, other: ProvedModel, type: RequestType, schema: Schema): Goal[] {
  const { policy } = instance;
  const isTwin = (each: Policy): boolean =>
    each.name === policy.name && each.slots.join() === policy.slots.join();
  const twin = other.instances[policy.json.effect].find((each) => isTwin(each.policy));
  // Where the two scopes differ, it matters which entity a link names.
  const isScopeChanged = twin && fixedPart(twin.policy.json) !== fixedPart(policy.json);
  const choices = (slot: Slot): RunTimeLink["types"][] => [
    {},
    ...(isScopeChanged && policy.slots.includes(slot)
      ? [...ancestorTypes(schema, type[slot])].map((group) => ({ [slot]: group }))
      : []),
  ];
  return choices("principal").flatMap((principal) =>
    choices("resource").map((resource) => {
      const link = instance.link && { template: policy, types: { ...principal, ...resource } };
      return {
        type,
        schema,
        applying: [{ ...instance, link }],
        notApplying: twin ? [{ ...twin, link }] : [],
      };
    }),
  );
}

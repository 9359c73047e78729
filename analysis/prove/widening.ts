import type { RequestType } from "../../model/decide/scope";
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { parseStatement } from "../../model/policies/parse-policies";
import { toPolicy } from "../../model/policies/policy-names";
import {
  type Effect,
  fixedPart,
  type Policy,
  SLOTS,
  type Slot,
  type Statement,
} from "../../model/policies/policy-set";
import { ancestorTypes, haveSameActionGroups, type Schema } from "../../model/schema/schema";
import { normalForm } from "../../model/syntax/policy-tree";
import { formatUid } from "../../model/uid";
import { type Failure, FailureFinder } from "./failures";
import type { ProvedModel } from "./proved-model";
import type { Instance, RunTimeLink } from "./query";
import { mayCover } from "./rule-set";
import { firstOf, type Goal, NONE, type Result, type Search } from "./search";

/** Looks for what `wider` allows and `narrower` does not. Only what one has and the other lacks can cause that. */
export class Widening {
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

  /** Looks among the requests that `narrower`'s schema does not have, by their type or by an id that an enum lacks. */
  findNewRequest(type: RequestType): Result {
    const { narrower, wider } = this;
    if (!narrower.has(type)) return this.findAllowed(type, []);
    return firstOf(SLOTS, (slot) => {
      const [ours, theirs] = [wider, narrower].map(
        ({ model }) => model.schema.entityTypes.get(type[slot])?.ids,
      );
      if (!theirs || ours?.every((id) => theirs.includes(id))) return NONE;
      const known = theirs.map((id) => formatUid({ type: type[slot], id }));
      const text = `permit (principal, action, resource) unless { [${known}].contains(${slot}) };`;
      const isNew = toPolicy(parseStatement(new Source("", text), new Findings()) as Statement, "new id");
      return this.findAllowed(type, [wider.instanceOf(isNew)]);
    });
  }

  /** The requests that Cedar allows in both, and that only `narrower` denies, since one of its policies fails. */
  findFailures(): Failure[] {
    const { narrower, wider, search } = this;
    const [ours, theirs] = [new FailureFinder(narrower, search), new FailureFinder(wider, search)];
    const own = new Set([...this.goneForbids, ...onlyIn(narrower, wider, "permit")]);
    const { schema } = narrower.model;
    return ours.candidates.flatMap((failing) => {
      const find = (type: RequestType): Result => {
        if (!wider.has(type)) return NONE;
        const notFailing = [...wider.instances.permit, ...wider.instances.forbid].flatMap((each) => {
          if (each.link)
            return failing.link && isTwin(each.policy, failing.policy) ? { ...each, link: failing.link } : [];
          return mayCover(each.policy, type, each.schema) && theirs.mayFail(each) ? each : [];
        });
        const goal = { type, schema, applying: [], failing, notFailing, avoiding: [wider.sets.forbid] };
        return search.findWithAny(goal, wider.instances.permit);
      };
      return (own.has(failing) && ours.failureOf(failing, find)) || [];
    });
  }

  /** `schema` is the one that the data fits. */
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

  private findAllowed(type: RequestType, applying: readonly Instance[]): Result {
    const { sets, instances, model } = this.wider;
    return this.search.findWithAny(
      { type, schema: model.schema, applying, avoiding: [sets.forbid] },
      instances.permit,
    );
  }
}

const isTwin = (a: Policy, b: Policy): boolean => a.name === b.name && a.slots.join() === b.slots.join();

/** A template counts as the same only under the same name, since its links go by that. */
function onlyIn(model: ProvedModel, other: ProvedModel, effect: Effect): Instance[] {
  const meaning = ({ policy }: Instance): string =>
    `${policy.slots.length > 0 ? policy.name : ""} ${normalForm(policy)}`;
  if (!haveSameActionGroups(model.model.schema, other.model.schema)) return [...model.instances[effect]];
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
  const twin = other.instances[policy.json.effect].find((each) => isTwin(each.policy, policy));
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

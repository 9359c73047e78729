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
import { FailureFinder, type PolicyFailure } from "./failures";
import type { ProvedModel } from "./proved-model";
import type { PolicyInstance, RunTimeLink } from "./query";
import { mayCover } from "./rule-set";
import { firstOf, NO_EXAMPLE, type Search, type SearchGoal, type SearchResult } from "./search";

/**
 * Looks for requests that `wider` allows and `narrower` denies. Only a new permit or a removed forbid can cause one.
 */
export class WideningSearch {
  private readonly newPermits: readonly PolicyInstance[];
  private readonly goneForbids: readonly PolicyInstance[];

  constructor(
    private readonly narrower: ProvedModel,
    private readonly wider: ProvedModel,
    private readonly search: Search,
  ) {
    this.newPermits = onlyIn(wider, narrower, "permit");
    this.goneForbids = onlyIn(narrower, wider, "forbid");
  }

  /** Looks for an allowed request that `narrower`'s schema lacks, either by its type or by an enum's id. */
  findNewRequest(type: RequestType): SearchResult {
    const { narrower, wider } = this;
    if (!narrower.has(type)) return this.findAllowed(type, []);
    return firstOf(SLOTS, (slot) => {
      const [ours, theirs] = [wider, narrower].map(
        ({ model }) => model.schema.entityTypes.get(type[slot])?.ids,
      );
      if (!theirs || ours?.every((id) => theirs.includes(id))) return NO_EXAMPLE;
      const known = theirs.map((id) => formatUid({ type: type[slot], id }));
      const text = `permit (principal, action, resource) unless { [${known}].contains(${slot}) };`;
      const isNew = toPolicy(parseStatement(new Source("", text), new Findings()) as Statement, "new id");
      return this.findAllowed(type, [wider.instanceOf(isNew)]);
    });
  }

  /** Finds requests that Cedar allows in both models, but that the client denies under `narrower` as a policy fails. */
  findFailures(): PolicyFailure[] {
    const { narrower, wider, search } = this;
    const [ours, theirs] = [new FailureFinder(narrower, search), new FailureFinder(wider, search)];
    const own = new Set([...this.goneForbids, ...onlyIn(narrower, wider, "permit")]);
    const { schema } = narrower.model;
    return ours.candidates.flatMap((failing) => {
      const find = (type: RequestType): SearchResult => {
        if (!wider.has(type)) return NO_EXAMPLE;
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

  /** Searches the requests of one type, on data that fits `schema`. */
  find(type: RequestType, schema: Schema): SearchResult {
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

  private findAllowed(type: RequestType, applying: readonly PolicyInstance[]): SearchResult {
    const { sets, instances, model } = this.wider;
    return this.search.findWithAny(
      { type, schema: model.schema, applying, avoiding: [sets.forbid] },
      instances.permit,
    );
  }
}

const isTwin = (a: Policy, b: Policy): boolean => a.name === b.name && a.slots.join() === b.slots.join();

/** Lists the rules that only `model` has. Two templates match only under one name, since links refer to the name. */
function onlyIn(model: ProvedModel, other: ProvedModel, effect: Effect): PolicyInstance[] {
  const meaning = ({ policy }: PolicyInstance): string =>
    `${policy.slots.length > 0 ? policy.name : ""} ${normalForm(policy)}`;
  if (!haveSameActionGroups(model.model.schema, other.model.schema)) return [...model.instances[effect]];
  const wording = ({ policy }: PolicyInstance): string => `${policy.name} ${policy.text}`;
  const without = (
    ours: readonly PolicyInstance[],
    theirs: readonly PolicyInstance[],
    key: (instance: PolicyInstance) => string,
  ): PolicyInstance[] => {
    const keys = new Set(theirs.map(key));
    return ours.filter((each) => !keys.has(key(each)));
  };
  const [ours, theirs] = [model.instances[effect], other.instances[effect]];
  return without(without(ours, theirs, wording), without(theirs, ours, wording), meaning);
}

/** Builds the goals in which the instance applies, and the other model's rule of that name and effect does not. */
function goalsFor(
  instance: PolicyInstance,
  other: ProvedModel,
  type: RequestType,
  schema: Schema,
): SearchGoal[] {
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

import { toApiAction, toApiUid } from "../../../model/entities/api-values";
import { SLOTS, scopeActions } from "../../../model/policies/policy-set";
import { SERVICE_LIMITS } from "../../../model/service-rules";
import { type EntityUid, sameUid } from "../../../model/uid";
import { flag, list, oneOf, optional, structure, union } from "../input";
import { entity, id, inStore, pageOf, paging } from "../members";
import { operation, READ } from "../operation";
import { demand, lookUp } from "../policy-lookup";
import { isLink, type Store, type StoredPolicy } from "../store";

const ids = { ...inStore, policyId: id };
const reference = optional(union({ identifier: entity, unspecified: flag }));
const filter = structure({
  principal: reference,
  resource: reference,
  policyType: optional(oneOf("STATIC", "TEMPLATE_LINKED")),
  policyTemplateId: optional(id),
});

const apiUid = (uid?: EntityUid) => uid && toApiUid(uid);
const typeOf = (policy: StoredPolicy) => (isLink(policy) ? "TEMPLATE_LINKED" : "STATIC");

const identify = (store: Store, policy: StoredPolicy) => ({
  policyStoreId: store.id,
  policyId: policy.id,
  policyType: typeOf(policy),
  name: policy.name,
  ...policy.dates,
});

export function describePolicy(store: Store, policy: StoredPolicy): object {
  const { effect, action } = store.statementOf(policy).parsed.json;
  return {
    ...identify(store, policy),
    effect: effect === "permit" ? "Permit" : "Forbid",
    principal: apiUid(store.scopeOf(policy, "principal")),
    resource: apiUid(store.scopeOf(policy, "resource")),
    actions: scopeActions(action)?.map(toApiAction),
  };
}

function definitionOf(policy: StoredPolicy, { withStatement = true } = {}): object {
  if (!isLink(policy)) {
    return {
      static: { description: policy.description, statement: withStatement ? policy.statement : undefined },
    };
  }
  const { templateId, principal, resource } = policy;
  return {
    templateLinked: {
      policyTemplateId: templateId,
      principal: apiUid(principal),
      resource: apiUid(resource),
    },
  };
}

function passes(store: Store, policy: StoredPolicy, wanted: ReturnType<typeof filter>): boolean {
  if (wanted.policyType && wanted.policyType !== typeOf(policy)) return false;
  const template = wanted.policyTemplateId;
  if (template && !(isLink(policy) && policy.templateId === lookUp(store.templates, template)?.id))
    return false;
  return SLOTS.every((slot) => {
    const [{ identifier, unspecified } = {}, actual] = [wanted[slot], store.scopeOf(policy, slot)];
    return identifier ? actual && sameUid(actual, identifier) : !(unspecified && actual);
  });
}

export const policyReadOperations = {
  GetPolicy: operation(READ, ids, (input, session) => {
    const store = session.store(input.policyStoreId);
    const policy = demand("POLICY", store.policies, input.policyId);
    return { ...describePolicy(store, policy), definition: definitionOf(policy) };
  }),

  ListPolicies: operation(READ, { ...inStore, ...paging, filter: optional(filter) }, (input, session) => {
    const store = session.store(input.policyStoreId);
    const matching = [...store.policies.values()].filter(
      (each) => !input.filter || passes(store, each, input.filter),
    );
    const { items, nextToken } = pageOf(matching, input);
    const policies = items.map((policy) => ({
      ...describePolicy(store, policy),
      definition: definitionOf(policy, { withStatement: false }),
    }));
    return { policies, nextToken };
  }),

  BatchGetPolicy: operation(
    READ,
    { requests: list(structure(ids), 1, SERVICE_LIMITS.batchGetPolicies) },
    ({ requests }, session) => {
      const [results, errors]: [object[], object[]] = [[], []];
      for (const request of requests) {
        const store = session.findStore(request.policyStoreId);
        const policy = store && lookUp(store.policies, request.policyId);
        const code = store ? "POLICY_NOT_FOUND" : "POLICY_STORE_NOT_FOUND";
        if (policy) results.push({ ...identify(store, policy), definition: definitionOf(policy) });
        else errors.push({ ...request, code, message: "Resource not found" });
      }
      return { results, errors };
    },
  ),
};

/** The operations on static policies and links. */

import { cedar } from "../../../model/cedar";
import { toApiAction, toApiUid } from "../../../model/entities/api-values";
import { SLOTS, scopeActions } from "../../../model/policies/policy-set";
import { SERVICE_LIMITS } from "../../../model/service-rules";
import { type EntityUid, sameUid } from "../../../model/uid";
import { flag, list, oneOf, optional, type Read, structure, text, union } from "../input";
import {
  clientToken,
  description,
  entity,
  id,
  inStore,
  name,
  newId,
  pageOf,
  paging,
  stamp,
} from "../members";
import { creating, operation, READ, type Session, storeOperation, WRITE } from "../operation";
import { invalid, refuseAny, refuseOverQuota } from "../service-errors";
import { acceptStatement, chooseName, findOrThrow, lookUp } from "../statements";
import { isLink, type Store, type StoredPolicy } from "../store";

const TYPE = "POLICY";
const ids = { policyId: id };
const staticDefinition = structure({ statement: text(1), description });
const linkMembers = { policyTemplateId: id, principal: optional(entity), resource: optional(entity) };

function acceptLink({ policyTemplateId, ...values }: Read<typeof linkMembers>, store: Store) {
  const template = findOrThrow("POLICY_TEMPLATE", store.templates, policyTemplateId);
  for (const slot of SLOTS) {
    const [uid, path] = [values[slot], `/definition/templateLinked/${slot}`];
    if (template.parsed.slots.includes(slot) !== Boolean(uid))
      throw invalid(path, `Invalid Parameter: ${slot}`);
    // A link with a type name that Cedar cannot parse would make every later decision of the store fail.
    const answer =
      uid && cedar((engine) => engine.checkParseEntities({ entities: [{ uid, attrs: {}, parents: [] }] }));
    if (answer?.type === "failure") refuseAny(path, answer.errors);
  }
  return { templateId: template.id, ...values };
}

function put(policy: StoredPolicy, store: Store, session: Session): object {
  refuseOverQuota(TYPE, store.violationsWith(policy, session.quotas));
  session.change(store, (replica) => replica.putPolicy(policy));
  return describePolicy(store, policy);
}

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

function describePolicy(store: Store, policy: StoredPolicy): object {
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
  if (isLink(policy)) {
    const slots = { principal: apiUid(policy.principal), resource: apiUid(policy.resource) };
    return { templateLinked: { policyTemplateId: policy.templateId, ...slots } };
  }
  const { description, statement } = policy;
  return { static: { description, statement: withStatement ? statement : undefined } };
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

export const policyOperations = {
  CreatePolicy: storeOperation(
    creating(TYPE, "policyId"),
    {
      clientToken,
      name,
      definition: union({ static: staticDefinition, templateLinked: structure(linkMembers) }),
    },
    (input, store, session) => {
      const { templateLinked, static: given = { statement: "" } } = input.definition;
      const content = templateLinked
        ? acceptLink(templateLinked, store)
        : { ...given, parsed: acceptStatement("static", given.statement, { store, quotas: session.quotas }) };
      const name = chooseName(TYPE, store.policies, input.name);
      return put({ ...content, id: newId(), name, dates: stamp() }, store, session);
    },
  ),

  UpdatePolicy: storeOperation(
    WRITE,
    { ...ids, name, definition: optional(union({ static: staticDefinition })) },
    (input, store, session) => {
      const current = findOrThrow(TYPE, store.policies, input.policyId);
      const name = chooseName(TYPE, store.policies, input.name, current);
      const renamed = { ...current, name, dates: stamp(current.dates) };
      const given = input.definition?.static;
      if (!given) return put(renamed, store, session);
      if (isLink(current))
        throw invalid("/definition", "The definition of a linked policy cannot be updated");
      const { quotas } = session;
      const parsed = acceptStatement("static", given.statement, { store, quotas, replacing: current.parsed });
      return put({ ...renamed, ...given, parsed }, store, session);
    },
  ),

  DeletePolicy: storeOperation(WRITE, ids, (input, store, session) => {
    const policy = lookUp(store.policies, input.policyId);
    if (policy) session.change(store, (replica) => replica.deletePolicy(policy.id));
    return {};
  }),

  GetPolicy: storeOperation(READ, ids, (input, store) => {
    const policy = findOrThrow("POLICY", store.policies, input.policyId);
    return { ...describePolicy(store, policy), definition: definitionOf(policy) };
  }),

  ListPolicies: storeOperation(READ, { ...paging, filter: optional(filter) }, (input, store) => {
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
    { requests: list(structure({ ...inStore, ...ids }), 1, SERVICE_LIMITS.batchGetPolicies) },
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

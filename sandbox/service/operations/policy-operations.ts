// The calls that write policies.
import { cedar } from "../../../model/cedar";
import { SLOTS } from "../../../model/policies/policy-set";
import { optional, type Read, structure, text, union } from "../input";
import { clientToken, description, entity, id, inStore, name, newId, stamp } from "../members";
import { creating, operation, type Session, WRITE } from "../operation";
import { chooseName, demand, lookUp } from "../policy-lookup";
import { invalid, refuseAny, refuseOverQuota } from "../service-errors";
import { acceptStatement } from "../statements";
import { isLink, type Store, type StoredPolicy } from "../store";
import { describePolicy } from "./policy-reads";

const TYPE = "POLICY";
const ids = { ...inStore, policyId: id };
const staticDefinition = structure({ statement: text(1), description });
const linkMembers = { policyTemplateId: id, principal: optional(entity), resource: optional(entity) };

function acceptLink({ policyTemplateId, ...values }: Read<typeof linkMembers>, store: Store) {
  const template = demand("POLICY_TEMPLATE", store.templates, policyTemplateId);
  for (const slot of SLOTS) {
    const [uid, path] = [values[slot], `/definition/templateLinked/${slot}`];
    if (template.parsed.slots.includes(slot) !== Boolean(uid))
      throw invalid(path, `Invalid Parameter: ${slot}`);
    // One type name that Cedar cannot read would fail every later decision of the store.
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

export const policyOperations = {
  CreatePolicy: operation(
    creating(TYPE, "policyId"),
    {
      ...inStore,
      clientToken,
      name,
      definition: union({ static: staticDefinition, templateLinked: structure(linkMembers) }),
    },
    (input, session) => {
      const store = session.store(input.policyStoreId);
      const { templateLinked, static: given = { statement: "" } } = input.definition;
      const content = templateLinked
        ? acceptLink(templateLinked, store)
        : { ...given, parsed: acceptStatement("static", given.statement, { store, quotas: session.quotas }) };
      const name = chooseName(TYPE, store.policies, input.name);
      return put({ ...content, id: newId(), name, dates: stamp() }, store, session);
    },
  ),

  UpdatePolicy: operation(
    WRITE,
    { ...ids, name, definition: optional(union({ static: staticDefinition })) },
    (input, session) => {
      const store = session.store(input.policyStoreId);
      const current = demand(TYPE, store.policies, input.policyId);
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

  DeletePolicy: operation(WRITE, ids, (input, session) => {
    const store = session.store(input.policyStoreId);
    const policy = lookUp(store.policies, input.policyId);
    if (policy) session.change(store, (replica) => replica.deletePolicy(policy.id));
    return {};
  }),
};

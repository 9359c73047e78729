import { overQuota } from "../../../model/service-rules";
import { type Read, text } from "../input";
import { clientToken, description, id, inStore, name, newId, pageOf, paging, stamp } from "../members";
import { creating, operation, READ, type Session, WRITE } from "../operation";
import { chooseName, demand } from "../policy-lookup";
import { refuseOverQuota } from "../service-errors";
import { acceptStatement } from "../statements";
import type { Store, StoredStatement } from "../store";

const TYPE = "POLICY_TEMPLATE";
const ids = { ...inStore, policyTemplateId: id };
const content = { statement: text(1), description, name };

function find(input: Read<typeof ids>, session: Session): [Store, StoredStatement] {
  const store = session.store(input.policyStoreId);
  return [store, demand(TYPE, store.templates, input.policyTemplateId)];
}

const identify = (store: Store, { id, dates }: StoredStatement) => ({
  policyStoreId: store.id,
  policyTemplateId: id,
  ...dates,
});

const summarize = (store: Store, template: StoredStatement) => ({
  ...identify(store, template),
  description: template.description,
  name: template.name,
});

function put(input: Read<typeof content>, session: Session, store: Store, current?: StoredStatement): object {
  const { quotas } = session;
  const template: StoredStatement = {
    id: current?.id ?? newId(),
    statement: input.statement,
    description: input.description,
    parsed: acceptStatement("template", input.statement, { store, quotas, replacing: current?.parsed }),
    name: chooseName(TYPE, store.templates, input.name, current),
    dates: stamp(current?.dates),
  };
  if (!current) refuseOverQuota(TYPE, overQuota("templates", "templates", store.templates.size + 1, quotas));
  session.change(store, (replica) => replica.putTemplate(template));
  return identify(store, template);
}

export const templateOperations = {
  CreatePolicyTemplate: operation(
    creating(TYPE, "policyTemplateId"),
    { ...inStore, ...content, clientToken },
    (input, session) => put(input, session, session.store(input.policyStoreId)),
  ),

  UpdatePolicyTemplate: operation(WRITE, { ...ids, ...content }, (input, session) =>
    put(input, session, ...find(input, session)),
  ),

  GetPolicyTemplate: operation(READ, ids, (input, session) => {
    const [store, template] = find(input, session);
    return { ...summarize(store, template), statement: template.statement };
  }),

  ListPolicyTemplates: operation(READ, { ...inStore, ...paging }, (input, session) => {
    const store = session.store(input.policyStoreId);
    const { items, nextToken } = pageOf(store.templates.values(), input);
    return { policyTemplates: items.map((template) => summarize(store, template)), nextToken };
  }),

  DeletePolicyTemplate: operation(WRITE, ids, (input, session) => {
    const [store, template] = find(input, session);
    session.change(store, (replica) => replica.deleteTemplate(template.id));
    return {};
  }),
};

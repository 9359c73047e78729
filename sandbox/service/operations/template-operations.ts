import { overQuota } from "../../../model/service-rules";
import { type Read, text } from "../input";
import { clientToken, description, id, name, newId, pageOf, paging, stamp } from "../members";
import { creating, READ, type Session, storeOperation, WRITE } from "../operation";
import { refuseOverQuota } from "../service-errors";
import { acceptStatement, chooseName, findOrThrow } from "../statements";
import type { Store, StoredStatement } from "../store";

const TYPE = "POLICY_TEMPLATE";
const ids = { policyTemplateId: id };
const content = { statement: text(1), description, name };

const find = (input: Read<typeof ids>, store: Store) =>
  findOrThrow(TYPE, store.templates, input.policyTemplateId);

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
  CreatePolicyTemplate: storeOperation(
    creating(TYPE, "policyTemplateId"),
    { ...content, clientToken },
    (input, store, session) => put(input, session, store),
  ),

  UpdatePolicyTemplate: storeOperation(WRITE, { ...ids, ...content }, (input, store, session) =>
    put(input, session, store, find(input, store)),
  ),

  GetPolicyTemplate: storeOperation(READ, ids, (input, store) => {
    const template = find(input, store);
    return { ...summarize(store, template), statement: template.statement };
  }),

  ListPolicyTemplates: storeOperation(READ, paging, (input, store) => {
    const { items, nextToken } = pageOf(store.templates.values(), input);
    return { policyTemplates: items.map((template) => summarize(store, template)), nextToken };
  }),

  DeletePolicyTemplate: storeOperation(WRITE, ids, (input, store, session) => {
    const template = find(input, store);
    session.change(store, (replica) => replica.deleteTemplate(template.id));
    return {};
  }),
};

import { VerifiedPermissions } from "@aws-sdk/client-verifiedpermissions";
import { type Sandbox, type SandboxOptions, startSandbox } from "../../sandbox";
import { PROVIDER } from "../support/provider";

export const SCHEMA = JSON.stringify({
  App: {
    entityTypes: {
      Team: {},
      User: {
        memberOfTypes: ["Team"],
        shape: { type: "Record", attributes: { level: { type: "Long", required: false } } },
      },
      Doc: {},
    },
    actions: {
      any: {},
      read: { memberOf: [{ id: "any" }], appliesTo: { principalTypes: ["User"], resourceTypes: ["Doc"] } },
    },
  },
});

export const PERMIT_ALL = "permit (principal, action, resource);";
export const FORBID_ALL = "forbid (principal, action, resource);";
export const SHARE = "permit (principal == ?principal, action, resource == ?resource);";

export const user = (entityId: string) => ({ entityType: "App::User", entityId });
export const doc = (entityId: string) => ({ entityType: "App::Doc", entityId });
export const ALICE_READS = {
  principal: user("alice"),
  action: { actionType: "App::Action", actionId: "read" },
  resource: doc("plan"),
};

export const invalidAt = (path: string, reason = "") => ({
  name: "ValidationException",
  message: "Invalid input",
  $metadata: expect.objectContaining({ httpStatusCode: 400 }),
  fieldList: expect.arrayContaining([{ path, message: expect.stringContaining(reason) }]),
});

export const refusal = (name: string, httpStatusCode: number, members = {}) => ({
  name,
  $metadata: expect.objectContaining({ httpStatusCode }),
  ...members,
});

/** One sandbox for the enclosing suite, with a client that does not retry. */
export function useSandbox(options?: SandboxOptions) {
  const it = {} as { sandbox: Sandbox; avp: VerifiedPermissions };
  beforeAll(async () => {
    it.sandbox = await startSandbox({ ...PROVIDER, ...options });
    it.avp = new VerifiedPermissions({ endpoint: it.sandbox.endpoint, maxAttempts: 1 });
  });
  afterEach(() => it.sandbox.service.recover());
  afterAll(async () => {
    it.avp.destroy();
    await it.sandbox.stop();
  });
  return it;
}

export async function newStore(avp: VerifiedPermissions, mode: "OFF" | "STRICT" = "OFF", schema = SCHEMA) {
  const { policyStoreId, arn } = await avp.createPolicyStore({ validationSettings: { mode } });
  const id = { policyStoreId };
  if (schema) await avp.putSchema({ ...id, definition: { cedarJson: schema } });
  return {
    id,
    arn,
    add: (statement: string, more = {}) =>
      avp.createPolicy({ ...id, definition: { static: { statement } }, ...more }),
    template: (statement = SHARE) => avp.createPolicyTemplate({ ...id, statement }),
    link: (policyTemplateId, slots: object = { principal: user("alice"), resource: doc("plan") }) =>
      avp.createPolicy({ ...id, definition: { templateLinked: { policyTemplateId, ...slots } } }),
    ask: (more = {}) => avp.isAuthorized({ ...id, ...ALICE_READS, ...more }),
  };
}

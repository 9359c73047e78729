import {
  CreatePolicyCommand,
  CreatePolicyStoreCommand,
  CreatePolicyTemplateCommand,
  PutSchemaCommand,
} from "@aws-sdk/client-verifiedpermissions";
import { toApiUid } from "../../model/entities/api-values";
import type { Model } from "../../model/model";
import { liveDescription } from "../../model/policies/policy-names";
import { type Sandbox, type SandboxOptions, startSandbox } from "../../sandbox";
import { PROVIDER } from "./provider";

/** A sandbox for the tests of one `describe`, with its faults ended after each. */
export function useSandbox(options: SandboxOptions = PROVIDER): () => Sandbox {
  let sandbox: Sandbox;
  beforeAll(async () => {
    sandbox = await startSandbox(options);
  });
  afterEach(() => sandbox.service.recover());
  afterAll(() => sandbox.stop());
  return () => sandbox;
}

/** Puts a model in a new store through the SDK alone, which is quicker than Terraform. `ids` is by name. */
export async function upload(sandbox: Sandbox, model: Model, describe = liveDescription) {
  const client = sandbox.client();
  const { policyStoreId } = await client.send(
    new CreatePolicyStoreCommand({ validationSettings: { mode: "STRICT" } }),
  );
  await client.send(
    new PutSchemaCommand({ policyStoreId, definition: { cedarJson: JSON.stringify(model.schema.json) } }),
  );
  const ids: Record<string, string> = {};
  const create = async (name, definition) => {
    ids[name] = (await client.send(new CreatePolicyCommand({ policyStoreId, definition }))).policyId;
  };
  for (const template of model.templates) {
    const input = { policyStoreId, statement: template.text, description: describe(template) };
    ids[template.name] = (await client.send(new CreatePolicyTemplateCommand(input))).policyTemplateId;
  }
  for (const policy of model.policies) {
    await create(policy.name, { static: { statement: policy.text, description: describe(policy) } });
  }
  for (const { name, template, principal, resource } of model.links) {
    const entities = {
      principal: principal && toApiUid(principal),
      resource: resource && toApiUid(resource),
    };
    await create(name, { templateLinked: { policyTemplateId: ids[template], ...entities } });
  }
  return { policyStoreId, ids, client };
}

/** The real provider makes up a REST API's URL by itself, with AWS's host. */
export const onLoopback = ({ endpoint }: Sandbox, url: string): string =>
  url.replace(/^https:\/\/(\w+)\.execute-api\.[^/]+/, `${endpoint}/execute-api/$1`);

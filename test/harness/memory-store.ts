/** One store of the sandbox's service, with an SDK client that reaches it without HTTP. It takes policies that do not validate. */
import { AuthorizationClient, type AuthorizationClientOptions, type Link } from "../../client";
import { cedar, type SchemaJson } from "../../model/cedar";
import type { DataMap } from "../../model/data";
import { toApiUid } from "../../model/entities/api-values";
import { identifyCaller } from "../../sandbox/account";
import { Service } from "../../sandbox/service/service";

const schemas = new Map<string, SchemaJson<string>>();

export function schemaJson(text: string): SchemaJson<string> {
  const answer = schemas.has(text) ? undefined : cedar((engine) => engine.schemaToJson(text));
  if (answer?.type === "failure") throw new Error(answer.errors.map(({ message }) => message).join("\n"));
  if (answer) schemas.set(text, answer.json);
  return schemas.get(text) as SchemaJson<string>;
}

export const sdkOver = (service: Service) => ({
  async send(command: { readonly input: DataMap }): Promise<unknown> {
    const operation = command.constructor.name.replace(/Command$/, "");
    const reply = await service.call(operation, JSON.parse(JSON.stringify(command.input)), identifyCaller());
    return JSON.parse(JSON.stringify(reply), (key, value) =>
      key.endsWith("Date") ? new Date(value) : value,
    );
  },
});

export class MemoryStore {
  readonly service = new Service({ quotas: { policyBytesPerResource: 10_000_000 } }, {} as never);
  policyStoreId = "";
  schema: SchemaJson<string> = {};

  readonly sdk = sdkOver(this.service);

  static async of(schemaText: string): Promise<MemoryStore> {
    const store = new MemoryStore();
    store.policyStoreId = await store.call(
      "CreatePolicyStore",
      { validationSettings: { mode: "OFF" } },
      "policyStoreId",
    );
    await store.putSchema(schemaText);
    return store;
  }

  async putSchema(text: string): Promise<void> {
    this.schema = schemaJson(text);
    await this.call("PutSchema", { definition: { cedarJson: JSON.stringify(this.schema) } });
  }

  /** Adds a policy, or a template if it has a slot, and gives its id. A template is described by its `@id`, as synth describes it. */
  add(statement: string): Promise<string> {
    const name = /@id\("(.*?)"\)/.exec(statement)?.[1];
    return /\?(principal|resource)/.test(statement)
      ? this.call("CreatePolicyTemplate", { statement, description: name }, "policyTemplateId")
      : this.call("CreatePolicy", { definition: { static: { statement } } });
  }

  link({ template, principal, resource }: Link): Promise<string> {
    const slots = { principal: principal && toApiUid(principal), resource: resource && toApiUid(resource) };
    return this.call("CreatePolicy", {
      definition: { templateLinked: { policyTemplateId: template, ...slots } },
    });
  }

  /** Gives one member of the reply. */
  async call(operation: string, input: DataMap, member = "policyId"): Promise<string> {
    const { policyStoreId } = this;
    const reply = await this.service.call(
      operation,
      policyStoreId ? { policyStoreId, ...input } : input,
      identifyCaller(),
    );
    return String((reply as DataMap)[member]);
  }

  /** A benchmark passes the class as it ships. */
  client(
    options: Partial<AuthorizationClientOptions> = {},
    Client = AuthorizationClient,
  ): AuthorizationClient {
    return new Client({
      policyStoreId: this.policyStoreId,
      schema: this.schema,
      sdk: this.sdk,
      ...options,
    });
  }
}

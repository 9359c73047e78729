/** Reads what a live store holds, to the last page. */
import {
  BatchGetPolicyCommand,
  type BatchGetPolicyOutputItem,
  type EntityIdentifier,
  GetPolicyStoreCommand,
  type GetPolicyStoreOutput,
  GetPolicyTemplateCommand,
  GetSchemaCommand,
  ListPoliciesCommand,
  ListPolicyTemplatesCommand,
  type PolicyItem,
  type PolicyType,
  type ResourceNotFoundException,
} from "@aws-sdk/client-verifiedpermissions";
import {
  type LiveItem,
  type LiveLink,
  type LiveStatement,
  type LiveStore,
  parseLive,
} from "../../analysis/drift/live-store";
import { SERVICE_LIMITS } from "../../model/service-rules";
import type { EntityUid } from "../../model/uid";
import { CouldNotRun } from "../cli/failure";
import { showProgress } from "../output/terminal";
import type { StoreApi } from "./store-api";

export const OBSOLETE_STORE =
  "this store runs Cedar 2 (CEDAR_2), for which AWS gives no decisions any more, so a new store is needed";

export function readSettings(api: StoreApi, tags?: true): Promise<GetPolicyStoreOutput> {
  const command = new GetPolicyStoreCommand({ policyStoreId: api.policyStoreId, tags });
  return api.call("GetPolicyStore", (client, options) => client.send(command, options));
}

/** Tags need a permission of their own, so they are read only on request. */
export async function readLiveStore(api: StoreApi, { tags }: { tags?: true } = {}): Promise<LiveStore> {
  const { policyStoreId } = api;
  const store = await readSettings(api, tags);
  const { schema } = await api.call("GetSchema", (client, options) =>
    client.send(new GetSchemaCommand({ policyStoreId }), options),
  );
  const policies = await readStaticPolicies(api);
  const links = (await listPolicies(api, "TEMPLATE_LINKED")).map(toLiveLink);
  // Last, so that a link without its template is one that was deleted with it.
  const templates = await readTemplates(api);
  const templateIds = new Set(templates.map(({ id }) => id));
  return {
    id: store.policyStoreId ?? policyStoreId,
    validation: store.validationSettings?.mode ?? "OFF",
    deletionProtection: store.deletionProtection === "ENABLED",
    description: store.description,
    tags: store.tags ?? {},
    isObsolete: store.cedarVersion === "CEDAR_2",
    schemaText: schema || "{}",
    policies,
    links: links.filter(({ templateId }) => templateIds.has(templateId)),
    templates,
  };
}

function toLiveItem(id = "", { name, createdDate }: { name?: string; createdDate?: Date }): LiveItem {
  return { id, createdAt: createdDate, serviceName: name?.replace(/^name\//, "") || undefined };
}

export function toLivePolicy(policy: Omit<BatchGetPolicyOutputItem, "policyType">): LiveStatement {
  const { statement = "", description } = policy.definition?.static ?? {};
  return parseLive({ ...toLiveItem(policy.policyId, policy), text: statement, description });
}

export async function readStaticPolicies(api: StoreApi): Promise<LiveStatement[]> {
  const { policyStoreId } = api;
  const ids = (await listPolicies(api, "STATIC")).map(({ policyId }) => policyId);
  const progress = showProgress("Reading policies");
  const policies: LiveStatement[] = [];
  for (let start = 0; start < ids.length; start += SERVICE_LIMITS.batchGetPolicies) {
    const requests = ids
      .slice(start, start + SERVICE_LIMITS.batchGetPolicies)
      .map((policyId) => ({ policyStoreId, policyId }));
    const { results = [], errors = [] } = await api.call("BatchGetPolicy", (client, options) =>
      client.send(new BatchGetPolicyCommand({ requests }), options),
    );
    // A policy that was deleted since it was listed is simply not there any more.
    const failure = errors.find(({ code }) => code !== "POLICY_NOT_FOUND");
    if (failure) throw new CouldNotRun(`could not read the policy ${failure.policyId}: ${failure.message}`);
    policies.push(...results.map(toLivePolicy));
    progress(start + requests.length, ids.length);
  }
  return policies;
}

export async function readTemplates(api: StoreApi): Promise<LiveStatement[]> {
  const { policyStoreId } = api;
  const items = await everyPage("Listing templates", async (page) => {
    const { policyTemplates, nextToken } = await api.call("ListPolicyTemplates", (client, options) =>
      client.send(new ListPolicyTemplatesCommand({ policyStoreId, ...page }), options),
    );
    return [policyTemplates, nextToken];
  });
  const progress = showProgress("Reading templates");
  const templates: LiveStatement[] = [];
  for (const { policyTemplateId = "" } of items) {
    const template = await api
      .call("GetPolicyTemplate", (client, options) =>
        client.send(new GetPolicyTemplateCommand({ policyStoreId, policyTemplateId }), options),
      )
      .catch((error: Error) => {
        // It was deleted since it was listed.
        if ((error.cause as ResourceNotFoundException | undefined)?.resourceType !== "POLICY_TEMPLATE")
          throw error;
      });
    if (!template) continue;
    const { statement = "", description } = template;
    templates.push(parseLive({ ...toLiveItem(policyTemplateId, template), text: statement, description }));
    progress(templates.length, items.length);
  }
  return templates;
}

export function toLiveLink(policy: PolicyItem): LiveLink {
  const link = policy.definition?.templateLinked;
  const toUid = (entity?: EntityIdentifier): EntityUid | undefined =>
    entity && { type: entity.entityType ?? "", id: entity.entityId ?? "" };
  return {
    ...toLiveItem(policy.policyId, policy),
    templateId: link?.policyTemplateId ?? "",
    principal: toUid(link?.principal),
    resource: toUid(link?.resource),
  };
}

function listPolicies(api: StoreApi, policyType: PolicyType): Promise<PolicyItem[]> {
  const input = { policyStoreId: api.policyStoreId, filter: { policyType } };
  return everyPage(policyType === "STATIC" ? "Listing policies" : "Listing links", async (page) => {
    const { policies, nextToken } = await api.call("ListPolicies", (client, options) =>
      client.send(new ListPoliciesCommand({ ...input, ...page }), options),
    );
    return [policies, nextToken];
  });
}

/** The SDK's paginators would call past `StoreApi`, and so past its pacing. */
async function everyPage<Item>(
  label: string,
  fetch: (page: {
    maxResults: number;
    nextToken?: string;
  }) => Promise<[Item[] | undefined, string | undefined]>,
): Promise<Item[]> {
  const progress = showProgress(label);
  const items: Item[] = [];
  let nextToken: string | undefined;
  do {
    const [page = [], token] = await fetch({ maxResults: SERVICE_LIMITS.pageSize, nextToken });
    nextToken = token;
    progress(items.push(...page), nextToken ? undefined : items.length);
  } while (nextToken);
  return items;
}

/** Reads what a live store holds, to the last page. */
import {
  BatchGetPolicyCommand,
  type EntityIdentifier,
  GetPolicyTemplateCommand,
  ListPoliciesCommand,
  ListPolicyTemplatesCommand,
  type PolicyItem,
  type PolicyType,
  type TemplateLinkedPolicyDefinitionItem,
} from "@aws-sdk/client-verifiedpermissions";
import { SERVICE_LIMITS } from "../../model/service-rules";
import type { EntityUid } from "../../model/uid";
import { CouldNotRun } from "../cli/failure";
import { showProgress } from "../cli/progress";
import type { StoreApi } from "./store-api";

/** A static policy or a template. */
export interface LiveStatement {
  readonly id: string;
  readonly text: string;
  readonly description?: string;
  /** The service's own optional `name/…`, without that prefix. */
  readonly serviceName?: string;
}

export interface LiveLink {
  readonly id: string;
  readonly templateId: string;
  readonly principal?: EntityUid;
  readonly resource?: EntityUid;
  readonly serviceName?: string;
}

const withoutPrefix = (name?: string): string | undefined => name?.replace(/^name\//, "") || undefined;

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
    for (const { policyId = "", definition, name } of results) {
      const { statement = "", description } = definition?.static ?? {};
      policies.push({ id: policyId, text: statement, description, serviceName: withoutPrefix(name) });
    }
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
    const {
      statement = "",
      description,
      name,
    } = await api.call("GetPolicyTemplate", (client, options) =>
      client.send(new GetPolicyTemplateCommand({ policyStoreId, policyTemplateId }), options),
    );
    progress(
      templates.push({
        id: policyTemplateId,
        text: statement,
        description,
        serviceName: withoutPrefix(name),
      }),
      items.length,
    );
  }
  return templates;
}

export function toLiveLink(
  id: string,
  link: Partial<TemplateLinkedPolicyDefinitionItem>,
  name?: string,
): LiveLink {
  const toUid = (entity?: EntityIdentifier): EntityUid | undefined =>
    entity && { type: entity.entityType ?? "", id: entity.entityId ?? "" };
  return {
    id,
    templateId: link.policyTemplateId ?? "",
    principal: toUid(link.principal),
    resource: toUid(link.resource),
    serviceName: withoutPrefix(name),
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

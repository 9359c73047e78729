/** Reads the settings, schema, policies, templates and links of a live store. */
import {
  type BatchGetPolicyOutputItem,
  GetPolicyStoreCommand,
  type GetPolicyStoreOutput,
} from "@aws-sdk/client-verifiedpermissions";
import {
  type LiveItem,
  type LiveLink,
  type LiveStatement,
  type LiveStore,
  parseLive,
} from "../../analysis/drift/live-store";
import type { ListedLink, StoreApi } from "../../client/calls/store-api";
import { showProgress } from "../output/terminal";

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
  const schemaText = await api.readSchema();
  const policies = await readStaticPolicies(api);
  const links = await readLinks(api);
  // Templates are read last, so a link with no template is one that was deleted along with it.
  const templates = await readTemplates(api);
  const templateIds = new Set(templates.map(({ id }) => id));
  return {
    id: store.policyStoreId ?? policyStoreId,
    validation: store.validationSettings?.mode ?? "OFF",
    deletionProtection: store.deletionProtection === "ENABLED",
    description: store.description,
    tags: store.tags ?? {},
    isObsolete: store.cedarVersion === "CEDAR_2",
    schemaText,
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
  const listed = await api.listPolicies({ policyType: "STATIC" }, showProgress("Listing policies"));
  const ids = listed.map(({ policyId = "" }) => policyId);
  return (await api.readStaticPolicies(ids, showProgress("Reading policies"))).map(toLivePolicy);
}

export async function readTemplates(api: StoreApi): Promise<LiveStatement[]> {
  const items = await api.listTemplates(showProgress("Listing templates"));
  const progress = showProgress("Reading templates");
  const templates: LiveStatement[] = [];
  for (const { policyTemplateId = "" } of items) {
    const template = await api.readTemplate(policyTemplateId);
    if (!template) continue;
    const { statement, description } = template;
    templates.push(parseLive({ ...toLiveItem(policyTemplateId, template), text: statement, description }));
    progress(templates.length, items.length);
  }
  return templates;
}

export async function readLinks(api: StoreApi): Promise<LiveLink[]> {
  return (await api.listLinks({}, showProgress("Listing links"))).map(toLiveLink);
}

export function toLiveLink(link: ListedLink): LiveLink {
  const { policyId, template, principal, resource } = link;
  return { ...toLiveItem(policyId, link), templateId: template, principal, resource };
}

/**
 * One store's API, for the client, the authorizer and the commands. A reply that lacks a part counts as a failure, so
 * that it is never mistaken for an empty store.
 */
import {
  BatchGetPolicyCommand,
  type BatchGetPolicyOutputItem,
  type EntityIdentifier,
  GetPolicyCommand,
  GetPolicyTemplateCommand,
  type GetPolicyTemplateOutput,
  GetSchemaCommand,
  ListPoliciesCommand,
  ListPolicyTemplatesCommand,
  type PolicyFilter,
  type PolicyItem,
  type PolicyTemplateItem,
  type ResourceNotFoundException,
} from "@aws-sdk/client-verifiedpermissions";
import type { Effect } from "../../model/policies/policy-set";
import { SERVICE_LIMITS } from "../../model/service-rules";
import type { EntityUid } from "../../model/uid";
import { causeOf } from "../client-errors";
import type { Sdk } from "../decide/answer";
import { PacedCalls, type Pacing } from "./paced-calls";
import type { Job } from "./rate-limiter";

export type Progress = (done: number, total?: number) => void;

/** A template-linked policy, as the store describes it. */
export interface ListedLink {
  readonly policyId: string;
  readonly template: string;
  readonly principal?: EntityUid;
  readonly resource?: EntityUid;
  /** The API lets a reply leave the effect out. */
  readonly effect?: Effect;
  readonly name?: string;
  readonly createdDate?: Date;
}

export class StoreApi {
  readonly calls: PacedCalls;

  constructor(
    readonly sdk: Sdk,
    readonly policyStoreId: string,
    pacing: Pacing,
  ) {
    this.calls = new PacedCalls(pacing);
  }

  call<Output>(
    operation: string,
    send: (sdk: Sdk, options: { abortSignal: AbortSignal }) => Promise<Output>,
    job?: Job,
  ): Promise<Output> {
    return this.calls.call(operation, (options) => send(this.sdk, options), job);
  }

  listPolicies(filter: PolicyFilter, progress?: Progress, job?: Job): Promise<PolicyItem[]> {
    return this.everyPage("ListPolicies", progress, job, async (sdk, page, options) => {
      const { policies, nextToken } = await sdk.send(new ListPoliciesCommand({ ...page, filter }), options);
      return [policies?.every(({ policyId }) => policyId) ? policies : undefined, nextToken];
    });
  }

  listTemplates(progress?: Progress): Promise<PolicyTemplateItem[]> {
    return this.everyPage("ListPolicyTemplates", progress, undefined, async (sdk, page, options) => {
      const { policyTemplates, nextToken } = await sdk.send(new ListPolicyTemplatesCommand(page), options);
      return [
        policyTemplates?.every(({ policyTemplateId }) => policyTemplateId) ? policyTemplates : undefined,
        nextToken,
      ];
    });
  }

  async listLinks(filter: PolicyFilter, progress?: Progress, job?: Job): Promise<ListedLink[]> {
    const links: ListedLink[] = [];
    for (const item of await this.listPolicies({ ...filter, policyType: "TEMPLATE_LINKED" }, progress, job)) {
      // A listed item's top-level principal may be one that its template names, so only the definition says what
      // fills a slot.
      const link = toListedLink(item) ?? (await this.readLink(item.policyId ?? ""));
      if (link) links.push(link);
    }
    return links;
  }

  /** Reads a link by its id or its name. Returns nothing for a link that is gone. */
  readLink(policyId: string): Promise<ListedLink | undefined> {
    const command = new GetPolicyCommand({ policyStoreId: this.policyStoreId, policyId });
    const reading = this.call("GetPolicy", async (sdk, options) =>
      whole(toListedLink(await sdk.send(command, options)), `the slots of the link ${policyId}`),
    );
    return unlessGone("POLICY", reading);
  }

  /** Policies that have been deleted since they were listed are left out of the result. */
  async readStaticPolicies(ids: readonly string[], progress?: Progress): Promise<BatchGetPolicyOutputItem[]> {
    const found: BatchGetPolicyOutputItem[] = [];
    for (let start = 0; start < ids.length; start += SERVICE_LIMITS.batchGetPolicies) {
      const requests = ids
        .slice(start, start + SERVICE_LIMITS.batchGetPolicies)
        .map((policyId) => ({ policyStoreId: this.policyStoreId, policyId }));
      const batch = await this.call("BatchGetPolicy", async (sdk, options) => {
        const { results = [], errors = [] } = await sdk.send(
          new BatchGetPolicyCommand({ requests }),
          options,
        );
        const failure = errors.find(({ code }) => code !== "POLICY_NOT_FOUND");
        if (failure) throw new Error(`the policy ${failure.policyId} cannot be read: ${failure.message}`);
        const isWhole =
          results.length + errors.length === requests.length &&
          results.every(({ definition }) => definition?.static?.statement);
        return whole(isWhole ? results : undefined, "some of the policies");
      });
      found.push(...batch);
      progress?.(start + requests.length, ids.length);
    }
    return found;
  }

  /** Returns nothing for a template that is gone. */
  readTemplate(
    policyTemplateId: string,
  ): Promise<(GetPolicyTemplateOutput & { statement: string }) | undefined> {
    const command = new GetPolicyTemplateCommand({ policyStoreId: this.policyStoreId, policyTemplateId });
    const reading = this.call("GetPolicyTemplate", async (sdk, options) => {
      const template = await sdk.send(command, options);
      return { ...template, statement: whole(template.statement, "a statement") };
    });
    return unlessGone("POLICY_TEMPLATE", reading);
  }

  /** Returns the schema in Cedar's JSON, or `{}` for a store that has none. */
  readSchema(): Promise<string> {
    const command = new GetSchemaCommand({ policyStoreId: this.policyStoreId });
    return this.call(
      "GetSchema",
      async (sdk, options) => whole((await sdk.send(command, options)).schema, "a schema") || "{}",
    );
  }

  /**
   * The SDK's own paginators are not used, since they ignore our rate limit and take an empty reply for the last
   * page.
   */
  private async everyPage<Item>(
    operation: string,
    progress: Progress | undefined,
    job: Job | undefined,
    fetch: (
      sdk: Sdk,
      page: { policyStoreId: string; maxResults: number; nextToken?: string },
      options: { abortSignal: AbortSignal },
    ) => Promise<[Item[] | undefined, string | undefined]>,
  ): Promise<Item[]> {
    const [items, tokens] = [[] as Item[], new Set<string | undefined>()];
    let nextToken: string | undefined;
    do {
      tokens.add(nextToken);
      const page = { policyStoreId: this.policyStoreId, maxResults: SERVICE_LIMITS.pageSize, nextToken };
      const [found, token] = await this.call(
        operation,
        async (sdk, options) => {
          const [list, next] = await fetch(sdk, page, options);
          if (next && tokens.has(next)) throw new Error("the pages go round in a circle");
          return [whole(list, "its list"), next] as const;
        },
        job,
      );
      nextToken = token;
      items.push(...found);
      progress?.(items.length, nextToken ? undefined : items.length);
    } while (nextToken);
    return items;
  }
}

function whole<Part>(part: Part | undefined, what: string): Part {
  if (part === undefined) throw new Error(`the reply lacks ${what}`);
  return part;
}

export async function unlessGone<Result>(
  resourceType: string,
  call: Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (causeOf<ResourceNotFoundException>(error, "ResourceNotFoundException")?.resourceType === resourceType)
      return undefined;
    throw error;
  }
}

/** Returns nothing if the store's description of the link lacks its template or its slots. */
export function toListedLink({
  policyId,
  effect,
  definition,
  name,
  createdDate,
}: Partial<Pick<PolicyItem, "policyId" | "effect" | "definition" | "name" | "createdDate">>):
  | ListedLink
  | undefined {
  const { policyTemplateId: template, principal, resource } = definition?.templateLinked ?? {};
  if (!policyId || !template || !(principal ?? resource)) return undefined;
  const toUid = ({ entityType = "", entityId = "" }: EntityIdentifier): EntityUid => ({
    type: entityType,
    id: entityId,
  });
  return {
    ...{ policyId, template, name, createdDate },
    ...(principal && { principal: toUid(principal) }),
    ...(resource && { resource: toUid(resource) }),
    effect: effect === "Permit" ? "permit" : effect === "Forbid" ? "forbid" : undefined,
  };
}

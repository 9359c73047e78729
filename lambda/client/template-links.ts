/**
 * Makes and removes template links. Lists lag behind writes, and a client token outlives its link by
 * hours, so neither can say whether a link exists. A name can: the store lets one policy hold it.
 */

import { createHash } from "node:crypto";
import {
  type ConflictException,
  CreatePolicyCommand,
  DeletePolicyCommand,
  type EntityIdentifier,
  GetPolicyCommand,
  GetPolicyTemplateCommand,
  ListPoliciesCommand,
  type PolicyItem,
  type ResourceNotFoundException,
} from "@aws-sdk/client-verifiedpermissions";
import { distinct } from "../../model/collections";
import type { ApiUid } from "../../model/entities/api-values";
import type { Schema } from "../../model/schema/schema";
import { CALLS_PER_SECOND, SERVICE_LIMITS } from "../../model/service-rules";
import { backOff, retrying } from "../shared/rate-limiter";
import type { Sdk } from "../shared/store-calls";
import { causeOf, PacedOperation } from "../shared/store-calls";
import { eachOf, PartialError } from "./each-of";
import { InputError, refusingProblems } from "./input-error";
import type { StoredLink } from "./shapes";
import { ANY_TEMPLATE, findMisfit, readTemplateScope, type TemplateScope } from "./template-scope";

const SLOTS = ["principal", "resource"] as const;
const CONFLICT_TRIES = 4;

export interface ApiLink {
  readonly policyTemplateId: string;
  readonly principal?: ApiUid;
  readonly resource?: ApiUid;
}

/** Longer than a list is known to lag. */
const RECENT_MILLISECONDS = 60_000;
const MOST_PASSES = 3;

export class Links {
  private readonly calls: Record<"create" | "delete" | "get" | "list" | "template", PacedOperation>;
  /** By the template's id. */
  private readonly scopes = new Map<string, Promise<TemplateScope>>();
  /** By name: the change that a later one of the same link has to wait for. */
  private readonly latest = new Map<string, Promise<unknown>>();

  /** By name: the links that this client has just made, which a list may not show yet. */
  private readonly recent = new Map<string, { readonly link: StoredLink; readonly at: number }>();

  constructor(
    private readonly sdk: Sdk,
    private readonly policyStoreId: string,
    private readonly timeoutMs: number,
    private readonly schema: Schema,
  ) {
    const paced = (operation: string): PacedOperation =>
      new PacedOperation(operation, CALLS_PER_SECOND.others, timeoutMs);
    this.calls = {
      create: paced("CreatePolicy"),
      delete: paced("DeletePolicy"),
      get: paced("GetPolicy"),
      list: paced("ListPolicies"),
      template: paced("GetPolicyTemplate"),
    };
  }

  grant(link: ApiLink): Promise<string> {
    return this.inOrder(link, async (name) => {
      await this.checkFit(link);
      const input = { policyStoreId: this.policyStoreId, name, definition: { templateLinked: link } };
      const deadline = performance.now() + this.timeoutMs;
      for (let tries = 1; ; tries++) {
        try {
          return await this.calls.create.call(async (options) => {
            const { policyId, effect } = await this.sdk.send(new CreatePolicyCommand(input), options);
            if (policyId === undefined) throw new Error("the reply holds no policy id");
            this.remember(name, toStoredLink({ policyId, effect, definition: { templateLinked: link } }));
            return policyId;
          });
        } catch (error) {
          const conflict = causeOf<ConflictException>(error, "ConflictException");
          if (!conflict) throw error;
          // Two writes at once conflict too, and reads lag, so neither the error nor one read proves a link.
          const holder = await this.holderOf(name, link);
          const isNamed = conflict.resources?.some(({ resourceId }) => resourceId === holder);
          if (holder !== undefined && (isNamed || tries >= CONFLICT_TRIES)) return holder;
          if (performance.now() > deadline) throw error;
          await backOff(tries);
        }
      }
    });
  }

  revoke(link: ApiLink): Promise<void> {
    return this.inOrder(link, async (name) => {
      await this.delete(name);
      this.recent.delete(name);
      // The same link may also have been made without this client, under no name or another.
      const others = (await this.list(link)).filter((policy) => policy.name !== name && isSame(policy, link));
      for (const { policyId = "" } of others) await this.delete(policyId);
    });
  }

  async matching(filter: Partial<ApiLink>): Promise<StoredLink[]> {
    // The service's filter also takes an entity that the template itself names.
    return (await this.list(filter)).map(toStoredLink).filter((link) => matches(link, filter));
  }

  /** Lists again after deleting, since a grant may have come meanwhile. Gives the links that it removed. */
  async revokeAll(filter: Partial<ApiLink>): Promise<StoredLink[]> {
    await Promise.allSettled(this.latest.values());
    const removed = new Map<string, StoredLink>();
    for (let pass = 1; ; pass++) {
      const listed = await this.matching(filter);
      const unlisted = [...this.recent.values()]
        .map(({ link }) => link)
        .filter((link) => matches(link, filter));
      const left = distinct([...listed, ...unlisted], ({ policyId }) => policyId)
        // Removing a forbid's link would give access, so its template has to be named.
        .filter(({ effect }) => effect === "permit" || filter.policyTemplateId !== undefined)
        .filter(({ policyId }) => !removed.has(policyId));
      if (left.length === 0) return [...removed.values()];
      if (pass > MOST_PASSES)
        throw new PartialError("links are being made as fast as they are removed", left);
      await eachOf(left, "links are not removed", ({ policyId }) => this.delete(policyId));
      for (const link of left) removed.set(link.policyId, link);
      for (const [name, { link }] of this.recent) if (removed.has(link.policyId)) this.recent.delete(name);
    }
  }

  private async checkFit(link: ApiLink): Promise<void> {
    const { policyTemplateId: id } = link;
    const entities = toStoredLink({ definition: { templateLinked: link } });
    const known = this.scopes.get(id);
    // A deploy can give a template other actions, so only a fresh read may refuse a link.
    if (known && !findMisfit(entities, await known, this.schema)) return;
    const scope = this.readScope(id);
    this.scopes.set(id, scope);
    const misfit = findMisfit(entities, await scope, this.schema);
    if (misfit) refusingProblems((report) => report(["link", misfit.slot], misfit.message, misfit.hint));
  }

  /** A role that an earlier release granted may not read templates. Any other failure is for the grant itself to meet. */
  private async readScope(policyTemplateId: string): Promise<TemplateScope> {
    const command = new GetPolicyTemplateCommand({ policyStoreId: this.policyStoreId, policyTemplateId });
    try {
      return readTemplateScope(
        (await this.calls.template.call((options) => this.sdk.send(command, options))).statement ?? "",
      );
    } catch (error) {
      if (!causeOf(error, "AccessDeniedException")) this.scopes.delete(policyTemplateId);
      return ANY_TEMPLATE;
    }
  }

  private remember(name: string, link: StoredLink): void {
    const now = performance.now();
    for (const [earlier, { at }] of this.recent) {
      if (now - at < RECENT_MILLISECONDS) break;
      this.recent.delete(earlier);
    }
    this.recent.delete(name);
    this.recent.set(name, { link, at: now });
  }

  private async delete(policyId: string): Promise<void> {
    const command = new DeletePolicyCommand({ policyStoreId: this.policyStoreId, policyId });
    try {
      await this.calls.delete.call((options) =>
        retrying(() => this.sdk.send(command, options), isConflict, options.abortSignal),
      );
    } catch (error) {
      const missing = causeOf<ResourceNotFoundException>(error, "ResourceNotFoundException");
      if (missing?.resourceType !== "POLICY") throw error;
    }
  }

  private async holderOf(name: string, link: ApiLink): Promise<string | undefined> {
    const command = new GetPolicyCommand({ policyStoreId: this.policyStoreId, policyId: name });
    try {
      return (await this.calls.get.call((options) => this.sdk.send(command, options))).policyId;
    } catch (error) {
      if (causeOf(error, "ResourceNotFoundException")) return undefined;
      // A role that an earlier release granted may only list.
      if (!causeOf(error, "AccessDeniedException")) throw error;
      return (await this.list(link)).find((policy) => policy.name === name)?.policyId;
    }
  }

  private async list({ policyTemplateId, principal, resource }: Partial<ApiLink>): Promise<PolicyItem[]> {
    const filter = {
      policyType: "TEMPLATE_LINKED" as const,
      policyTemplateId,
      principal: principal && { identifier: principal },
      resource: resource && { identifier: resource },
    };
    const input = { policyStoreId: this.policyStoreId, filter, maxResults: SERVICE_LIMITS.pageSize };
    const found: PolicyItem[] = [];
    let nextToken: string | undefined;
    do {
      const command = new ListPoliciesCommand({ ...input, nextToken });
      const page = await this.calls.list.call((options) => this.sdk.send(command, options));
      found.push(...(page.policies ?? []));
      nextToken = page.nextToken;
    } while (nextToken);
    return found;
  }

  private inOrder<Result>(link: ApiLink, change: (name: string) => Promise<Result>): Promise<Result> {
    const name = nameOf(link);
    const run = (): Promise<Result> => change(name);
    const result: Promise<Result> = (this.latest.get(name) ?? Promise.resolve())
      .then(run, run)
      .finally(() => {
        if (this.latest.get(name) === result) this.latest.delete(name);
      });
    this.latest.set(name, result);
    return result;
  }
}

/** Stores hold these names, so every later release has to derive the same. */
function nameOf(link: ApiLink): string {
  const slots = SLOTS.map((slot) => link[slot] && [link[slot].entityType, link[slot].entityId]);
  const hash = createHash("sha256").update(JSON.stringify([link.policyTemplateId, ...slots]));
  return `name/link-${hash.digest("hex")}`;
}

function toStoredLink({ policyId = "", effect, definition }: Partial<PolicyItem>): StoredLink {
  const linked = definition?.templateLinked;
  const slots = SLOTS.flatMap((slot) => {
    const { entityType: type, entityId: id } = linked?.[slot] ?? {};
    return type === undefined ? [] : [[slot, { type, id }]];
  });
  return {
    policyId,
    template: linked?.policyTemplateId ?? "",
    ...Object.fromEntries(slots),
    effect: effect === "Forbid" ? "forbid" : "permit",
  };
}

function matches(link: StoredLink, filter: Partial<ApiLink>): boolean {
  const fits = (slot: (typeof SLOTS)[number]): boolean =>
    !filter[slot] ||
    (link[slot]?.type === filter[slot].entityType && link[slot].id === filter[slot].entityId);
  return SLOTS.every(fits) && (filter.policyTemplateId ?? link.template) === link.template;
}

function isSame({ definition }: PolicyItem, link: ApiLink): boolean {
  const linked = definition?.templateLinked;
  if (!linked) return false;
  return SLOTS.every((slot) => {
    const actual: Partial<EntityIdentifier> = linked[slot] ?? {};
    // Removing nothing would pass for success, and removing all that fit the other slot would be a guess.
    if (linked[slot] && !link[slot])
      throw new InputError(`link.${slot}: the template has this slot, so give it`);
    return actual.entityType === link[slot]?.entityType && actual.entityId === link[slot]?.entityId;
  });
}

const isConflict = ({ name }: Error): boolean => name === "ConflictException";

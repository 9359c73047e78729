/**
 * Makes and removes template links. Lists lag behind writes, and a client token outlives its link by
 * hours, so neither can say whether a link exists. A name can: the store lets one policy hold it.
 */

import { createHash } from "node:crypto";
import {
  type ConflictException,
  CreatePolicyCommand,
  DeletePolicyCommand,
  type PolicyFilter,
} from "@aws-sdk/client-verifiedpermissions";
import { distinct } from "../../model/collections";
import { toApiUid } from "../../model/entities/api-values";
import { linkKey, SLOTS } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { sameUid } from "../../model/uid";
import { eachOf } from "../calls/each-of";
import { backOff, retrying } from "../calls/paced-calls";
import { type ListedLink, type StoreApi, toListedLink, unlessGone } from "../calls/store-api";
import { causeOf, InputError, PartialError, refusingProblems, StoreError } from "../client-errors";
import type { Link, LinkFilter, StoredLink } from "../shapes";
import { LONGEST_LAG_MS, OwnChanges } from "./own-changes";
import { TemplateNames } from "./template-names";
import { ANY_TEMPLATE, findMisfit, readTemplateScope, type TemplateScope } from "./template-scope";

const CONFLICT_TRIES = 4;
const MOST_PASSES = 3;

export class Links {
  readonly ownChanges: OwnChanges;
  private readonly names: TemplateNames;
  /** The scope of each template that has been read, by the template's id. */
  private readonly scopes = new Map<string, Promise<TemplateScope>>();
  /** The change that is under way for each pair of entities. A later change of the same pair waits for it. */
  private readonly pending = new Map<string, { readonly link: Link; readonly done: Promise<unknown> }>();

  constructor(
    private readonly api: StoreApi,
    private readonly schema: Schema,
    maxAgeMs: number,
  ) {
    this.names = new TemplateNames(api, maxAgeMs);
    this.ownChanges = new OwnChanges(LONGEST_LAG_MS + maxAgeMs);
  }

  grant(given: Link): Promise<ListedLink> {
    return this.inOrder(given, async () => {
      const link = {
        ...given,
        template: await this.names.idOf(given.template, "link", { isCheckedLater: true }),
      };
      await this.checkFit(link);
      const made = await this.create(link);
      this.names.confirm(link.template);
      this.ownChanges.noteMade(made);
      return made;
    });
  }

  revoke(given: Link): Promise<void> {
    return this.inOrder(given, async () => {
      const link = { ...given, template: await this.names.idOf(given.template, "link") };
      await this.delete(nameOf(link));
      this.ownChanges.noteRemoved(link, []);
      // The same link may also have been made without this client, under no name or another.
      const listed = await this.list(link);
      // A revoke that omits one of the template's slots is refused: removing nothing would look like success, and
      // removing every link of the other slot would be a guess.
      const missing = SLOTS.find((slot) => listed[0]?.[slot] && !link[slot]);
      if (missing) throw new InputError(`link.${missing}: the template has this slot, so give it`);
      for (const { policyId, name } of listed) if (name !== nameOf(link)) await this.delete(policyId);
      this.ownChanges.noteRemoved(
        link,
        listed.flatMap(({ policyId, name }) => (name === nameOf(link) ? [] : policyId)),
      );
    });
  }

  async matching(given: LinkFilter): Promise<StoredLink[]> {
    const filter = await this.withTemplateId(given);
    return this.withEffects(await this.list(filter));
  }

  /** Returns the links that it removed. It lists again after deleting, since a grant may have come meanwhile. */
  async revokeAll(given: LinkFilter): Promise<StoredLink[]> {
    await Promise.allSettled(
      [...this.pending.values()].flatMap(({ link, done }) => (fillsAlike(link, given) ? done : [])),
    );
    const filter = await this.withTemplateId(given);
    const removed = new Map<string, StoredLink>();
    for (let pass = 1; ; pass++) {
      const found = [
        ...(await this.list(filter)),
        ...this.ownChanges.made(LONGEST_LAG_MS).filter((link) => matches(link, filter)),
      ];
      const left = (
        await this.withEffects(
          distinct(found, ({ policyId }) => policyId).filter(({ policyId }) => !removed.has(policyId)),
        )
      )
        // Removing a forbid's link would give access, so its template has to be named.
        .filter(({ effect }) => effect === "permit" || filter.template !== undefined);
      if (left.length === 0) return [...removed.values()];
      if (pass > MOST_PASSES)
        throw new PartialError("links are being made as fast as they are removed", left);
      await eachOf(left, "links are not removed", async (link) => {
        await this.delete(link.policyId);
        this.ownChanges.noteRemoved(link, [link.policyId]);
        removed.set(link.policyId, link);
      });
    }
  }

  private async create(link: Link): Promise<ListedLink> {
    const [name, { template, principal, resource }] = [nameOf(link), link];
    const definition = {
      templateLinked: {
        policyTemplateId: template,
        principal: principal && toApiUid(principal),
        resource: resource && toApiUid(resource),
      },
    };
    const input = { policyStoreId: this.api.policyStoreId, name, definition };
    const deadline = performance.now() + this.api.calls.pacing.timeoutMs;
    for (let tries = 1; ; tries++) {
      try {
        return await this.api.call("CreatePolicy", async (sdk, options) => {
          const made = toListedLink({
            ...(await sdk.send(new CreatePolicyCommand(input), options)),
            definition,
          });
          if (!made) throw new Error("the reply holds no policy id");
          return made;
        });
      } catch (error) {
        const conflict = causeOf<ConflictException>(error, "ConflictException");
        if (!conflict) throw error;
        // A conflict alone does not prove that the link exists, since two simultaneous writes conflict too. One read
        // does not either, since reads lag.
        const holder = await this.holderOf(name, link);
        const isNamed = conflict.resources?.some(({ resourceId }) => resourceId === holder?.policyId);
        if (holder && (isNamed || tries >= CONFLICT_TRIES)) return holder;
        if (performance.now() > deadline) throw error;
        await backOff(tries);
      }
    }
  }

  private async checkFit(link: Link): Promise<void> {
    const known = this.scopes.get(link.template);
    // A deploy can give a template other actions, so only a fresh read may refuse a link.
    if (known && !findMisfit(link, await known, this.schema)) return;
    const scope = this.readScope(link.template);
    this.scopes.set(link.template, scope);
    const misfit = findMisfit(link, await scope, this.schema);
    if (misfit) refusingProblems((report) => report(["link", misfit.slot], misfit.message, misfit.hint));
  }

  /**
   * A role from an earlier release may not read templates, and is then checked against the schema alone. Other
   * failures are left for the grant itself to report.
   */
  private async readScope(id: string): Promise<TemplateScope> {
    try {
      const template = await this.api.readTemplate(id);
      if (template) return readTemplateScope(template.statement);
    } catch (error) {
      if (causeOf(error, "AccessDeniedException")) return ANY_TEMPLATE;
    }
    this.scopes.delete(id);
    return ANY_TEMPLATE;
  }

  /**
   * The API lets a list leave out a link's effect, and guessing it could lift a ban. One read tells the effect of all
   * links of a template.
   */
  private async withEffects(links: readonly ListedLink[]): Promise<StoredLink[]> {
    const effects = new Map(links.flatMap(({ template, effect }) => (effect ? [[template, effect]] : [])));
    const found: StoredLink[] = [];
    for (const { policyId, template, principal, resource } of links) {
      const read = effects.has(template)
        ? { effect: effects.get(template) }
        : await this.api.readLink(policyId);
      if (!read) continue;
      if (!read.effect)
        throw new StoreError(`the store does not say whether the link ${policyId} permits or forbids`);
      effects.set(template, read.effect);
      found.push({
        policyId,
        template,
        ...(principal && { principal }),
        ...(resource && { resource }),
        effect: read.effect,
      });
    }
    return found;
  }

  private async withTemplateId(filter: LinkFilter): Promise<LinkFilter> {
    return filter.template === undefined
      ? filter
      : { ...filter, template: await this.names.idOf(filter.template, "filter") };
  }

  private async delete(policyId: string): Promise<void> {
    const command = new DeletePolicyCommand({ policyStoreId: this.api.policyStoreId, policyId });
    const isConflict = ({ name }: Error): boolean => name === "ConflictException";
    await unlessGone(
      "POLICY",
      this.api.call("DeletePolicy", (sdk, options) =>
        retrying(() => sdk.send(command, options), isConflict, options.abortSignal),
      ),
    );
  }

  private async holderOf(name: string, link: Link): Promise<ListedLink | undefined> {
    try {
      return await this.api.readLink(name);
    } catch (error) {
      // A role from an earlier release may list policies, but not get one.
      if (!causeOf(error, "AccessDeniedException")) throw error;
      return (await this.list(link)).find((each) => each.name === name);
    }
  }

  /** The service's filter also matches an entity that the template itself names, so its results are filtered again. */
  private async list(filter: LinkFilter): Promise<ListedLink[]> {
    return (await this.api.listLinks(toApiFilter(filter))).filter((link) => matches(link, filter));
  }

  /** One template may be given by its id and by its name, so changes wait for each other by their entities alone. */
  private inOrder<Result>(link: Link, change: () => Promise<Result>): Promise<Result> {
    const key = linkKey({ ...link, template: "" });
    const done: Promise<Result> = (this.pending.get(key)?.done ?? Promise.resolve())
      .then(change, change)
      .finally(() => {
        if (this.pending.get(key)?.done === done) this.pending.delete(key);
      });
    this.pending.set(key, { link, done });
    return done;
  }
}

export function toApiFilter({ template, principal, resource }: LinkFilter): PolicyFilter {
  return {
    policyTemplateId: template,
    principal: principal && { identifier: toApiUid(principal) },
    resource: resource && { identifier: toApiUid(resource) },
  };
}

/** Stores hold these names, so every later release has to derive the same. */
function nameOf(link: Link): string {
  const slots = SLOTS.map((slot) => link[slot] && [link[slot].type, link[slot].id]);
  const hash = createHash("sha256").update(JSON.stringify([link.template, ...slots]));
  return `name/link-${hash.digest("hex")}`;
}

/** Whether the link has each entity that the filter gives. */
const fillsAlike = (link: LinkFilter, filter: LinkFilter): boolean =>
  SLOTS.every((slot) => !filter[slot] || (link[slot] !== undefined && sameUid(link[slot], filter[slot])));

const matches = (link: Link, filter: LinkFilter): boolean =>
  fillsAlike(link, filter) && (filter.template ?? link.template) === link.template;

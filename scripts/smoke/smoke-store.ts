/** Runs tables on a deployed store. */

import { setTimeout as sleep } from "node:timers/promises";
import { GetPolicyCommand, IsAuthorizedCommand } from "@aws-sdk/client-verifiedpermissions";
import { describeLink, liveName } from "../../analysis/drift/live-store";
import { type CaseResult, runTables, tally } from "../../analysis/tables/run-tables";
import type { Table } from "../../analysis/tables/table";
import { type StoreApi, toListedLink } from "../../client/calls/store-api";
import { causeOf } from "../../client/client-errors";
import { type Answer, type Decider, entitiesFor, type Question } from "../../model/decide/decider";
import { toApiEntity, toApiQuestion } from "../../model/entities/api-values";
import type { EntityGraph } from "../../model/entities/graph";
import { namedEntities } from "../../model/policies/find-reads";
import { type Link, linkKey } from "../../model/policies/policy-set";
import { compareText, count } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import {
  OBSOLETE_STORE,
  readSettings,
  readStaticPolicies,
  readTemplates,
  toLiveLink,
  toLivePolicy,
} from "../aws/read-store";
import { CouldNotRun } from "../cli/failure";
import { note, showProgress } from "../output/terminal";

/**
 * A deploy takes seconds to show, so a failing run is repeated until `waitSeconds` are over. The whole run is
 * repeated, because the cases that passed may have been answered by the old policies.
 */
export async function smokeStore(
  api: StoreApi,
  tables: readonly Table[],
  links: readonly NamedLink[],
  waitSeconds: number,
): Promise<CaseResult[]> {
  const deadline = Date.now() + waitSeconds * 1000;
  note(
    `Asking the store ${api.policyStoreId} ${count(tables.flatMap(({ cases }) => cases).length, "question")}`,
  );
  for (let pause = 500; ; pause *= 2) {
    const isLastTry = Date.now() >= deadline;
    let trouble: string;
    try {
      const results = await runTables(tables, await StoreDecider.open(api, links), showProgress("Asked"));
      const { failed } = tally(results);
      if (failed === 0 || isLastTry) return results;
      trouble = `${count(failed, "case")} failed`;
    } catch (error) {
      if (isLastTry || !causeOf(error, "ResourceNotFoundException")) throw error;
      trouble = "The store was not found";
    }
    const left = Math.max(0, deadline - Date.now());
    note(`${trouble}. Waiting up to ${Math.ceil(left / 1000)} s more for a fresh deploy to settle`);
    await sleep(Math.min(pause, left + 1));
  }
}

type NamedLink = Omit<Link, "place">;

/** Decides by calling a deployed store, and translates the ids of its policies into names. */
export class StoreDecider implements Decider {
  readonly concurrency = 8;
  /** A link's name is looked up only when the link decides a request, since applications can make very many. */
  private readonly lookups = new Map<string, Promise<string>>();

  /** The store keeps no name for a link, so names are taken from the declared `links`. */
  static async open(api: StoreApi, links: readonly NamedLink[]): Promise<StoreDecider> {
    const settings = await readSettings(api).catch((error: Error) => {
      if (!causeOf(error, "AccessDeniedException")) throw error;
    });
    if (settings?.cedarVersion === "CEDAR_2")
      throw new CouldNotRun(OBSOLETE_STORE, "avp pull writes its policies as files, to deploy anew");
    const live = [...(await readStaticPolicies(api)), ...(await readTemplates(api))];
    const names = new Map(live.map((each) => [each.id, liveName(each)]));
    const linkNames = new Map(links.map((link) => [linkKey(link), link.name]));
    return new StoreDecider(api, names, linkNames, namedEntities(live.flatMap(({ parsed }) => parsed ?? [])));
  }

  private constructor(
    private readonly api: StoreApi,
    private readonly names: ReadonlyMap<string, string>,
    private readonly linkNames: ReadonlyMap<string, string>,
    private readonly literals: readonly EntityUid[],
  ) {}

  async decide(question: Question, graph: EntityGraph): Promise<Answer> {
    const command = new IsAuthorizedCommand({
      policyStoreId: this.api.policyStoreId,
      ...toApiQuestion(question),
      entities: { entityList: entitiesFor(question, graph, this.literals).map(toApiEntity) },
    });
    const reply = await this.api.call("IsAuthorized", (client, options) => client.send(command, options));
    const { decision, determiningPolicies = [], errors = [] } = reply;
    if (decision !== "ALLOW" && decision !== "DENY") {
      throw new CouldNotRun("the answer to IsAuthorized holds no decision", "check AWS_ENDPOINT_URL");
    }
    const by = await Promise.all(determiningPolicies.map(({ policyId = "" }) => this.nameOf(policyId)));
    const withNames = (text = ""): string => text.replace(/[\w-]+/g, (word) => this.names.get(word) ?? word);
    return {
      decision,
      by: by.sort(compareText),
      errors: errors.map((error) => withNames(error.errorDescription)),
    };
  }

  private nameOf(id: string): string | Promise<string> {
    const name = this.names.get(id) ?? this.lookups.get(id);
    if (name) return name;
    const lookup = this.lookUp(id);
    this.lookups.set(id, lookup);
    return lookup;
  }

  private async lookUp(id: string): Promise<string> {
    const command = new GetPolicyCommand({ policyStoreId: this.api.policyStoreId, policyId: id });
    try {
      const policy = await this.api.call("GetPolicy", (client, options) => client.send(command, options));
      if (policy.definition?.static) return liveName(toLivePolicy(policy));
      const listed = toListedLink(policy);
      if (!listed) return id;
      const link = toLiveLink(listed);
      const template = this.names.get(link.templateId) ?? link.templateId;
      return (
        this.linkNames.get(linkKey({ ...link, template })) ?? link.serviceName ?? describeLink(link, template)
      );
    } catch (error) {
      if (causeOf(error, "ResourceNotFoundException")) return id;
      throw error;
    }
  }
}

import { PreparedPolicies } from "../../model/cedar";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { actionEntities } from "../../model/entities/graph";
import {
  type Link,
  type Policy,
  SLOTS,
  type Slot,
  scopeEntity,
  toPolicySet,
} from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { linkBytes, type Quotas, totalViolations, type Violation } from "../../model/service-rules";
import { type EntityUid, formatUid } from "../../model/uid";
import type { Caller } from "../account";
import type { Dates } from "./members";
import { invalid } from "./service-errors";
import type { IdentitySource } from "./token-identity";

export interface StoreSettings {
  readonly mode: "OFF" | "STRICT";
  readonly description?: string;
  readonly deletionProtection: "ENABLED" | "DISABLED";
  readonly dates: Dates;
}

interface StoredSchema {
  readonly text: string;
  /** The parsed schema is absent once a schema of `{}` has cleared it. */
  readonly resolved?: Schema;
  readonly dates: Dates;
}

interface Stored {
  readonly id: string;
  /** The API's optional `name/...`. */
  readonly name?: string;
  readonly dates: Dates;
}

/** A static policy or a template. */
export interface StoredStatement extends Stored {
  /** The text exactly as the caller sent it. */
  readonly statement: string;
  readonly description?: string;
  readonly parsed: Omit<Policy, "name">;
}

interface StoredLink extends Stored {
  readonly templateId: string;
  readonly principal?: EntityUid;
  readonly resource?: EntityUid;
}

export type StoredPolicy = StoredStatement | StoredLink;

export const isLink = (policy: StoredPolicy): policy is StoredLink => "templateId" in policy;

/** Holds one policy store's contents. The operations check every change before they make it here. */
export class Store {
  readonly arn: string;
  tags: Readonly<Record<string, string>> = {};
  schema?: StoredSchema;
  identitySource?: IdentitySource;
  /** A test may set CEDAR_2, which AWS no longer makes. */
  cedarVersion: "CEDAR_2" | "CEDAR_4" = "CEDAR_4";
  private readonly policyById = new Map<string, StoredPolicy>();
  private readonly templateById = new Map<string, StoredStatement>();
  /** Keeps running totals of bytes for the quotas, so that a write costs the same however full the store is. */
  private readonly totals = new Map<string, number>();
  private prepared?: PreparedPolicies;

  constructor(
    readonly id: string,
    readonly owner: Caller,
    public settings: StoreSettings,
  ) {
    this.arn = `arn:aws:verifiedpermissions::${owner.account}:policy-store/${id}`;
  }

  /** Static policies and links, by id. */
  get policies(): ReadonlyMap<string, StoredPolicy> {
    return this.policyById;
  }

  get templates(): ReadonlyMap<string, StoredStatement> {
    return this.templateById;
  }

  putPolicy(policy: StoredPolicy): void {
    this.deletePolicy(policy.id);
    this.policyById.set(policy.id, policy);
    this.count(policy, 1);
  }

  deletePolicy(id: string): void {
    const policy = this.policyById.get(id);
    if (policy) this.count(policy, -1);
    this.policyById.delete(id);
    this.forgetPrepared();
  }

  putTemplate(template: StoredStatement): void {
    this.templateById.set(template.id, template);
    this.forgetPrepared();
  }

  deleteTemplate(id: string): void {
    for (const policy of this.policyById.values()) {
      if (isLink(policy) && policy.templateId === id) this.deletePolicy(policy.id);
    }
    this.templateById.delete(id);
    this.forgetPrepared();
  }

  /** Returns a static policy itself, or the template of a link. */
  statementOf(policy: StoredPolicy): StoredStatement {
    const statement = isLink(policy) ? this.templateById.get(policy.templateId) : policy;
    if (!statement) throw new Error(`Link ${policy.id} has outlived its template`);
    return statement;
  }

  scopeOf(policy: StoredPolicy, slot: "principal" | "resource"): EntityUid | undefined {
    return (isLink(policy) && policy[slot]) || scopeEntity(this.statementOf(policy).parsed.json[slot]);
  }

  /** Lists the quotas on total size that would be exceeded if this policy were put in the store. */
  violationsWith(policy: StoredPolicy, quotas: Quotas): Violation[] {
    const earlier = this.policyById.get(policy.id);
    const growth = bytesOf(policy) - (earlier ? bytesOf(earlier) : 0);
    const [resource = 0, pair = 0] = this.totalKeys(policy).map(
      (key) => (this.totals.get(key) ?? 0) + growth,
    );
    return totalViolations({ resource, pair }, this.scopeTexts(policy), quotas);
  }

  /** Decides a request. A test that calls this directly is not recorded, and injected faults do not affect it. */
  decide(question: Question, entities: readonly Entity[] = []): Answer {
    if (this.cedarVersion === "CEDAR_2") throw invalid("/policyStoreId", "Cedar 2 is no longer supported");
    this.prepared ??= this.prepare();
    const { principal = UNSPECIFIED, action = UNSPECIFIED, resource = UNSPECIFIED, context = {} } = question;
    const all = [...entities, ...(this.schema?.resolved ? actionEntities(this.schema.resolved) : [])];
    // Cedar gets no schema, because with one it would fail a request that the service answers.
    const answer = this.prepared.authorize({ principal, action, resource, context, entities: all });
    if (answer.type === "failure") throw invalid("/", ...answer.errors.map(({ message }) => message));
    const { decision, diagnostics } = answer.response;
    return {
      decision: decision === "allow" ? "ALLOW" : "DENY",
      determiningPolicies: diagnostics.reason.map((policyId) => ({ policyId })),
      errors: diagnostics.errors.map(({ policyId, error }) => ({
        errorDescription: `while evaluating policy ${policyId}: ${error.message}`,
      })),
    };
  }

  forgetPrepared(): void {
    this.prepared?.release();
    this.prepared = undefined;
  }

  private prepare(): PreparedPolicies {
    const named = ({ id, parsed }: StoredStatement): Policy => ({ ...parsed, name: id });
    const [policies, links]: [Policy[], Link[]] = [[], []];
    for (const policy of this.policyById.values()) {
      const { place } = this.statementOf(policy).parsed;
      if (isLink(policy)) links.push({ ...policy, name: policy.id, template: policy.templateId, place });
      else policies.push(named(policy));
    }
    const templates = [...this.templateById.values()].map(named);
    return new PreparedPolicies(toPolicySet({ policies, templates, links }));
  }

  private scopeTexts(policy: StoredPolicy): Record<Slot, string> {
    const [principal = "", resource = ""] = SLOTS.map((slot) => this.scopeOf(policy, slot)).map(
      (uid) => uid && formatUid(uid),
    );
    return { principal, resource };
  }

  private totalKeys(policy: StoredPolicy): string[] {
    const { principal, resource } = this.scopeTexts(policy);
    return [resource, `${principal} and ${resource}`];
  }

  private count(policy: StoredPolicy, sign: 1 | -1): void {
    for (const key of this.totalKeys(policy))
      this.totals.set(key, (this.totals.get(key) ?? 0) + sign * bytesOf(policy));
  }
}

function bytesOf(policy: StoredPolicy): number {
  return isLink(policy) ? linkBytes(policy.principal, policy.resource) : Buffer.byteLength(policy.statement);
}

export interface Question {
  readonly principal?: EntityUid;
  readonly action?: EntityUid;
  readonly resource?: EntityUid;
  readonly context?: CedarRecord;
}

export interface Answer {
  readonly decision: "ALLOW" | "DENY";
  readonly determiningPolicies: readonly { policyId: string }[];
  readonly errors: readonly { errorDescription: string }[];
}

/**
 * Stands in for an omitted principal, action or resource. No policy names it, so only an unconstrained scope
 * matches it.
 */
const UNSPECIFIED: EntityUid = { type: "Sandbox::Unspecified", id: "" };

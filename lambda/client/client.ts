import { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { describeValue, isMap, type Report, readFields } from "../../model/data";
import { toApiUid } from "../../model/entities/api-values";
import { CALLS_PER_SECOND, SERVICE_ID } from "../../model/service-rules";
import type { Answer } from "../shared/answer";
import { DEFAULT_TIMEOUT_MS, type Sdk } from "../shared/store-calls";
import { StoreDecisions } from "./ask-store";
import { readAmount, refusingProblems } from "./input-error";
import { readRequest } from "./read-question";
import type { Link, LinkFilter, SchemaTypes, StoredLink, TypedSchema } from "./shapes";
import { type ApiLink, Links } from "./template-links";
import { Vocabulary } from "./vocabulary";

export interface AuthorizationClientOptions<Types extends SchemaTypes = SchemaTypes> {
  /** The id of the store to ask. */
  readonly policyStoreId: string;
  /** The `schema` that `avp types` writes. A schema in Cedar's JSON works too, without the compiler's checks. */
  readonly schema: TypedSchema<Types>;
  /**
   * How long one call to the store may take, with its retries.
   * @default 5000
   */
  readonly timeoutMs?: number;
  /**
   * How many batches a second `decideAll` may send. Divide the quota among the processes that share a store.
   * @default 30 - the service's quota for a store
   */
  readonly batchesPerSecond?: number;
  /**
   * The SDK client to call with.
   * @default - a `VerifiedPermissionsClient` with the SDK's usual region, credentials and endpoint
   */
  readonly sdk?: { send(command: never): Promise<unknown> };
}

/**
 * Asks one policy store, and links its templates. Every method rejects with `InputError` for what does
 * not fit the schema, and with `StoreError` when the store gives no answer.
 */
export class AuthorizationClient<Types extends SchemaTypes = SchemaTypes> {
  private readonly vocabulary: Vocabulary;
  private readonly decisions: StoreDecisions;
  private readonly templateLinks: Links;

  constructor(options: AuthorizationClientOptions<Types>) {
    const { policyStoreId, timeoutMs, batchesPerSecond } = refusingProblems((report) =>
      readOptions(options, report),
    );
    const sdk = (options.sdk as Sdk | undefined) ?? new VerifiedPermissionsClient();
    this.vocabulary = new Vocabulary(options.schema);
    this.decisions = new StoreDecisions(sdk, policyStoreId, timeoutMs, batchesPerSecond);
    this.templateLinks = new Links(sdk, policyStoreId, timeoutMs, this.vocabulary.schema);
  }

  /** True only if the store allows it and no policy failed. */
  async isAllowed(question: Types["question"]): Promise<boolean> {
    return (await this.decide(question)).allowed;
  }

  /** The answer with its reasons. */
  async decide(question: Types["question"]): Promise<Answer> {
    return this.decisions.one(
      refusingProblems((report) => readRequest(question, ["question"], this.vocabulary, report)),
    );
  }

  /** Any number of questions, in as few calls as the service allows. The answers come in the same order. */
  async decideAll(questions: readonly Types["question"][]): Promise<Answer[]> {
    const requests = refusingProblems((report) => {
      if (!Array.isArray(questions)) {
        return report(["questions"], `expected a list, found ${describeValue(questions)}`);
      }
      return [...questions].flatMap(
        (question, index) => readRequest(question, ["questions", index], this.vocabulary, report) ?? [],
      );
    });
    return this.decisions.all(requests);
  }

  /** Links a template, unless an earlier grant did. Gives the link's policy id. */
  async grant(link: Link<Types["reference"]>): Promise<string> {
    return this.templateLinks.grant(refusingProblems((report) => this.readLink(link, report)));
  }

  /** Removes every link of this template to exactly these entities. There need not be one. */
  async revoke(link: Link<Types["reference"]>): Promise<void> {
    return this.templateLinks.revoke(refusingProblems((report) => this.readLink(link, report)));
  }

  /** The links that have every part that is given. A list lags behind writes by a few seconds. */
  async links(filter: LinkFilter<Types["reference"]> = {}): Promise<StoredLink<Types["reference"]>[]> {
    return this.templateLinks.matching(
      refusingProblems((report) => this.readParts(filter, "filter", report)),
    );
  }

  /**
   * Removes every link to a resource, or of a principal, and gives those that it removed. A forbid's links stay,
   * unless `template` names it. Rejects with `PartialError` if some are left.
   */
  async revokeAll(filter: LinkFilter<Types["reference"]>): Promise<StoredLink<Types["reference"]>[]> {
    return this.templateLinks.revokeAll(
      refusingProblems((report) => {
        // A variable that is unset by mistake must not widen what is removed.
        for (const [key, value] of Object.entries(filter ?? {}))
          if (value === undefined)
            report(["filter", key], "it is undefined", "give it, or leave the key out");
        return this.readSlotted(filter, "filter", report);
      }),
    );
  }

  private readLink(link: unknown, report: Report): ApiLink | undefined {
    const parts = this.readSlotted(link, "link", report);
    return (
      parts && { ...parts, policyTemplateId: readId((link as Link).template, "link", "template", report) }
    );
  }

  private readSlotted(input: unknown, owner: string, report: Report): Partial<ApiLink> | undefined {
    if (isMap(input) && input.principal === undefined && input.resource === undefined)
      report([owner], "it fills no slot", "give a principal, a resource or both");
    return this.readParts(input, owner, report);
  }

  private readParts(input: unknown, owner: string, report: Report): Partial<ApiLink> | undefined {
    const fields = readFields(input, ["template", "principal", "resource"], [owner], report);
    if (!fields) return undefined;
    const [principal, resource] = ["principal", "resource"].map((slot) => {
      const uid =
        fields[slot] === undefined
          ? undefined
          : this.vocabulary.entityUid(fields[slot], [owner, slot], report);
      return uid && toApiUid(uid);
    });
    const policyTemplateId =
      fields.template === undefined ? undefined : readId(fields.template, owner, "template", report);
    return { policyTemplateId, principal, resource };
  }
}

function readOptions(
  options: unknown,
  report: Report,
): { policyStoreId: string; timeoutMs: number; batchesPerSecond: number } | undefined {
  const keys = ["policyStoreId", "schema", "timeoutMs", "batchesPerSecond", "sdk"];
  const fields = readFields(options, keys, ["options"], report);
  if (!fields) return undefined;
  return {
    policyStoreId: readId(fields.policyStoreId, "options", "policyStoreId", report),
    timeoutMs: readAmount(fields, "timeoutMs", DEFAULT_TIMEOUT_MS, report),
    batchesPerSecond: readAmount(fields, "batchesPerSecond", CALLS_PER_SECOND.batchDecisions, report),
  };
}

function readId(id: unknown, owner: string, key: string, report: Report): string {
  if (typeof id === "string" && SERVICE_ID.test(id)) return id;
  return report([owner, key], `expected the service's id, found ${describeValue(id)}`) ?? "";
}

import { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { describeValue, type Report, readFields } from "../../model/data";
import { toApiUid } from "../../model/entities/api-values";
import { CALLS_PER_SECOND, SERVICE_ID } from "../../model/service-rules";
import type { Answer } from "../shared/answer";
import type { Sdk } from "../shared/store-calls";
import { StoreDecisions } from "./ask-store";
import { refusingProblems } from "./input-error";
import { readRequest } from "./read-question";
import type { Link, SchemaTypes, TypedSchema } from "./shapes";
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
  private readonly links: Links;

  constructor(options: AuthorizationClientOptions<Types>) {
    const { policyStoreId, timeoutMs, batchesPerSecond } = refusingProblems((report) =>
      readOptions(options, report),
    );
    const sdk = (options.sdk as Sdk | undefined) ?? new VerifiedPermissionsClient();
    this.vocabulary = new Vocabulary(options.schema);
    this.decisions = new StoreDecisions(sdk, policyStoreId, timeoutMs, batchesPerSecond);
    this.links = new Links(sdk, policyStoreId, timeoutMs);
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
    return this.links.grant(refusingProblems((report) => this.readLink(link, report)));
  }

  /** Removes every link of this template to exactly these entities. There need not be one. */
  async revoke(link: Link<Types["reference"]>): Promise<void> {
    return this.links.revoke(refusingProblems((report) => this.readLink(link, report)));
  }

  private readLink(link: unknown, report: Report): ApiLink | undefined {
    const fields = readFields(link, ["template", "principal", "resource"], ["link"], report);
    if (!fields) return undefined;
    const [principal, resource] = ["principal", "resource"].map((slot) => {
      const uid =
        fields[slot] === undefined ? undefined : this.vocabulary.uid(fields[slot], ["link", slot], report);
      return uid && toApiUid(uid);
    });
    if (fields.principal === undefined && fields.resource === undefined) {
      report(["link"], "it fills no slot", "give a principal, a resource or both");
    }
    return { policyTemplateId: readId(fields.template, "link", "template", report), principal, resource };
  }
}

function readOptions(
  options: unknown,
  report: Report,
): { policyStoreId: string; timeoutMs: number; batchesPerSecond: number } | undefined {
  const keys = ["policyStoreId", "schema", "timeoutMs", "batchesPerSecond", "sdk"];
  const fields = readFields(options, keys, ["options"], report);
  if (!fields) return undefined;
  const amount = (key: string, usual: number): number => {
    const value = fields[key] ?? usual;
    if (typeof value === "number" && Number.isSafeInteger(value) && value > 0) return value;
    return (
      report(["options", key], `expected a whole number above 0, found ${describeValue(value)}`) ?? usual
    );
  };
  return {
    policyStoreId: readId(fields.policyStoreId, "options", "policyStoreId", report),
    timeoutMs: amount("timeoutMs", 5000),
    batchesPerSecond: amount("batchesPerSecond", CALLS_PER_SECOND.batchDecisions),
  };
}

function readId(id: unknown, owner: string, key: string, report: Report): string {
  if (typeof id === "string" && SERVICE_ID.test(id)) return id;
  return report([owner, key], `expected the service's id, found ${describeValue(id)}`) ?? "";
}

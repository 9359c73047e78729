import { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { describeValue, isMap, type Report, readFields } from "../model/data";
import { CALLS_PER_SECOND, DEFAULT_POLICY_AGE_SECONDS, SERVICE_ID } from "../model/service-rules";
import { mapPausing } from "./calls/each-of";
import { DEFAULT_TIMEOUT_MS } from "./calls/paced-calls";
import { StoreApi } from "./calls/store-api";
import { Problems, readAmount, readSwitch, refusingProblems } from "./client-errors";
import type { Sdk } from "./decide/answer";
import type { DecisionEntry } from "./decide/decision-log";
import { Decisions, type Reporting } from "./decide/decisions";
import { readRequest } from "./decide/read-question";
import type { Filter } from "./filter/filter-shapes";
import { Links } from "./links/template-links";
import type { Answer, Link, LinkFilter, SchemaTypes, StoredLink, TypedSchema, TypeIn } from "./shapes";
import { Vocabulary } from "./vocabulary";
import type * as WithCedar from "./with-cedar";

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
   * How many batches a second `decideAll` may send. Its single calls get the same share of their quota. Divide it among
   * the processes that share a store.
   * @default 30 - the service's quota for a store
   */
  readonly batchesPerSecond?: number;
  /**
   * Decides in process, from a copy of the static policies and templates, wherever no link could change the answer.
   * @default false - the store answers every question
   */
  readonly localDecisions?: boolean;
  /**
   * How old the copy of the policies may be, for `filter` and for local decisions. `filter` keeps listed links as long.
   * @default 30
   */
  readonly maxPolicyAgeSeconds?: number;
  /**
   * Gets each decision as the authorizer would log it. What it throws never changes an answer.
   * @default - decisions are not reported
   */
  readonly onDecision?: (entry: DecisionEntry) => unknown;
  /**
   * Adds the context and the entities to what `onDecision` gets, so that `avp explain --log` can replay it.
   * @default false - they may hold personal data
   */
  readonly logInputs?: boolean;
  /**
   * The SDK client to call with.
   * @default - a `VerifiedPermissionsClient` with the SDK's usual region, credentials and endpoint
   */
  readonly sdk?: { send(command: never): Promise<unknown> };
}

type LinkOf<Types extends SchemaTypes> = Link<Types["reference"], TypeIn<Types, "template">>;

/** Cedar is loaded on first use, so that an application that only asks the store starts faster. */
const withCedar = (): typeof WithCedar => require("./with-cedar");

/**
 * Asks one policy store, and links its templates. Every method rejects with `InputError` for what does
 * not fit the schema, and with `StoreError` when the store gives no answer.
 */
export class AuthorizationClient<Types extends SchemaTypes = SchemaTypes> {
  private readonly vocabulary: Vocabulary;
  private readonly api: StoreApi;
  private readonly maxAgeMs: number;
  private readonly decisions: Decisions;
  private readonly templateLinks: Links;
  private copy?: WithCedar.PolicyCopy;
  private filters?: WithCedar.Filters;

  constructor(options: AuthorizationClientOptions<Types>) {
    const settings = refusingProblems((report) => readOptions(options, report));
    const { batchesPerSecond, timeoutMs } = settings;
    const rates: Record<string, number> = {
      BatchIsAuthorized: batchesPerSecond,
      IsAuthorized:
        CALLS_PER_SECOND.decisions * Math.min(1, batchesPerSecond / CALLS_PER_SECOND.batchDecisions),
    };
    const sdk = (options.sdk as Sdk | undefined) ?? new VerifiedPermissionsClient();
    this.vocabulary = new Vocabulary(options.schema);
    this.api = new StoreApi(sdk, settings.policyStoreId, {
      timeoutMs,
      perSecond: (operation) => rates[operation] ?? CALLS_PER_SECOND.others,
    });
    this.maxAgeMs = settings.maxAgeMs;
    const local = settings.localDecisions
      ? new (withCedar().LocalDecisions)(this.policyCopy(), this.vocabulary.schema)
      : undefined;
    this.decisions = new Decisions(this.api, local, settings);
    this.templateLinks = new Links(this.api, this.vocabulary.schema, this.maxAgeMs);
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

  /** Any number of questions, at the lowest price that keeps to the quotas. The answers come in the same order. */
  async decideAll(questions: readonly Types["question"][]): Promise<Answer[]> {
    const problems = new Problems();
    const { report } = problems;
    const prepared = Array.isArray(questions)
      ? await mapPausing(
          [...questions],
          (question, index) => readRequest(question, ["questions", index], this.vocabulary, report) ?? [],
        )
      : report(["questions"], `expected a list, found ${describeValue(questions)}`);
    return this.decisions.all(problems.settle(prepared).flat());
  }

  /**
   * All that `decide` would allow, as a condition over the rows of one entity type. With `links`, those count in place
   * of the store's, and none is listed.
   */
  async filter(
    question: TypeIn<Types, "filter"> & { readonly links?: readonly LinkOf<Types>[] },
  ): Promise<Filter<TypeIn<Types, "entity"> | Types["reference"], TypeIn<Types, "entity">>> {
    const { Filters, LinkLists } = withCedar();
    this.filters ??= new Filters(
      this.vocabulary,
      this.policyCopy(),
      new LinkLists(this.api, this.templateLinks.ownChanges, this.maxAgeMs),
    );
    return this.filters.filter(question);
  }

  /** Links a template, unless an earlier grant did. Gives the link's policy id. */
  async grant(link: LinkOf<Types>): Promise<string> {
    const { policyId, template } = await this.templateLinks.grant(this.readLink(link));
    // The copy is from before the deploy that made this template, and would not know that its links count.
    if (!this.copy?.current?.templates.has(template)) this.copy?.discard();
    return policyId;
  }

  /** Removes every link of this template to exactly these entities. There need not be one. */
  async revoke(link: LinkOf<Types>): Promise<void> {
    return this.templateLinks.revoke(this.readLink(link));
  }

  /** The links that have every part that is given. A list lags behind writes by a few seconds. */
  async links(filter: Partial<LinkOf<Types>> = {}): Promise<StoredLink<Types["reference"]>[]> {
    return this.templateLinks.matching(
      refusingProblems((report) => this.readParts(filter, "filter", report)),
    );
  }

  /**
   * Removes every link to a resource, or of a principal, and gives those that it removed. A forbid's links stay,
   * unless `template` names it. Rejects with `PartialError` if some are left.
   */
  async revokeAll(filter: Partial<LinkOf<Types>>): Promise<StoredLink<Types["reference"]>[]> {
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

  private policyCopy(): WithCedar.PolicyCopy {
    this.copy ??= new (withCedar().PolicyCopy)(this.api, this.maxAgeMs);
    return this.copy;
  }

  private readLink(link: unknown): Link {
    return refusingProblems((report) => this.readSlotted(link, "link", report)) as Link;
  }

  private readSlotted(input: unknown, owner: "link" | "filter", report: Report): LinkFilter | undefined {
    if (isMap(input) && input.principal === undefined && input.resource === undefined)
      report([owner], "it fills no slot", "give a principal, a resource or both");
    return this.readParts(input, owner, report);
  }

  private readParts(input: unknown, owner: "link" | "filter", report: Report): LinkFilter | undefined {
    const fields = readFields(input, ["template", "principal", "resource"], [owner], report);
    return fields && this.vocabulary.link(fields, [owner], report, owner === "link");
  }
}

interface Settings extends Reporting {
  readonly policyStoreId: string;
  readonly timeoutMs: number;
  readonly batchesPerSecond: number;
  readonly localDecisions: boolean;
  readonly maxAgeMs: number;
}

const OPTIONS = [
  "policyStoreId",
  "schema",
  "timeoutMs",
  "batchesPerSecond",
  "localDecisions",
  "maxPolicyAgeSeconds",
  "onDecision",
  "logInputs",
  "sdk",
];

function readOptions(options: unknown, report: Report): Settings | undefined {
  const fields = readFields(options, OPTIONS, ["options"], report);
  if (!fields) return undefined;
  const { policyStoreId, onDecision, maxPolicyAgeSeconds: seconds = DEFAULT_POLICY_AGE_SECONDS } = fields;
  const expect = (key: string, isRight: boolean, what: string): void =>
    isRight ? undefined : report(["options", key], `expected ${what}, found ${describeValue(fields[key])}`);
  expect(
    "policyStoreId",
    typeof policyStoreId === "string" && SERVICE_ID.test(policyStoreId),
    "the service's id",
  );
  expect("maxPolicyAgeSeconds", Number.isFinite(seconds) && Number(seconds) > 0, "a number above 0");
  expect("onDecision", onDecision === undefined || typeof onDecision === "function", "a function");
  return {
    policyStoreId: policyStoreId as string,
    timeoutMs: readAmount(fields, "timeoutMs", DEFAULT_TIMEOUT_MS, report),
    batchesPerSecond: readAmount(fields, "batchesPerSecond", CALLS_PER_SECOND.batchDecisions, report),
    localDecisions: readSwitch(fields, "localDecisions", report),
    maxAgeMs: 1000 * Number(seconds),
    logInputs: readSwitch(fields, "logInputs", report),
    onDecision: onDecision as Reporting["onDecision"],
  };
}

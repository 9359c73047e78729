/** A copy of a store's static policies, templates and schema. Links are no part of it. */

import type { PolicyItem, PolicyTemplateItem } from "@aws-sdk/client-verifiedpermissions";
import { leaveCompilerAlone } from "../model/cedar";
import { Source } from "../model/files/source";
import { Findings } from "../model/findings";
import { parseOneEach } from "../model/policies/parse-policies";
import { nameInDescription } from "../model/policies/policy-names";
import type { Policy } from "../model/policies/policy-set";
import { resolveSchema } from "../model/schema/resolve-schema";
import type { Schema } from "../model/schema/schema";
import { count, printable, quote } from "../model/text";
import { mapPausing } from "./calls/each-of";
import { Stopwatch } from "./calls/paced-calls";
import type { StoreApi } from "./calls/store-api";
import { InputError, StoreError } from "./client-errors";
import type { NamedTemplate } from "./links/template-names";

export type CopiedPolicy = Policy & NamedTemplate;

/** A copy keeps the same object for as long as the store does not change, so callers can cache by it. */
export interface StoreContents {
  readonly policies: readonly CopiedPolicy[];
  /** The templates, by id. */
  readonly templates: ReadonlyMap<string, CopiedPolicy>;
  /** The store's own schema, which says what groups its actions are in. */
  readonly schema: Schema;
}

interface Listed {
  readonly id: string;
  readonly isTemplate: boolean;
  /** The id with the time of the last update, so that every edit gives a new edition. */
  readonly edition: string;
}

interface Fetched {
  readonly edition: string;
  /** The name in the policy's description, and the name that the service keeps. */
  readonly names: readonly (string | undefined)[];
  readonly source: Source;
}

const MOST_READS = 3;
const PARSED_AT_ONCE = 50;

export class PolicyCopy {
  /** How long the last read took. */
  readMs = 0;
  private latest?: { readonly contents: StoreContents; readonly version: string; readonly since: Stopwatch };
  private reading?: Promise<void>;
  private discards = 0;
  /** The parsed policies by edition, so that a refresh fetches only those that changed. */
  private parsed = new Map<string, CopiedPolicy>();

  constructor(
    private readonly api: StoreApi,
    readonly maxAgeMs: number,
  ) {
    leaveCompilerAlone();
  }

  /** The copy's age, counted from the start of the read that gave it. */
  get ageMs(): number {
    return this.latest?.since.elapsedMs ?? Number.POSITIVE_INFINITY;
  }

  /** The contents, or nothing if the copy is missing or too old. */
  get current(): StoreContents | undefined {
    return this.ageMs < this.maxAgeMs ? this.latest?.contents : undefined;
  }

  /** How many policies and templates the store had when it was last read. */
  get size(): number {
    return this.parsed.size;
  }

  async get(): Promise<StoreContents> {
    // One read may end too old: it may have begun before the process was frozen, or have had every text to fetch.
    for (let reads = 0; !this.current && reads < MOST_READS; reads++) await this.refresh();
    const { current } = this;
    if (current) return current;
    throw new StoreError(
      `reading the store's policies took ${count(Math.round(this.readMs), "ms", "ms")}, which is longer than maxPolicyAgeSeconds allows`,
    );
  }

  /** Reads the store again, or joins the read that is under way. */
  refresh(): Promise<void> {
    this.reading ??= this.read().finally(() => {
      this.reading = undefined;
    });
    return this.reading;
  }

  /** Drops the copy, for when the store is known to have changed. */
  discard(): void {
    this.latest = undefined;
    this.discards++;
  }

  /** A listing in pages can miss a forbid while a deploy is under way, so a copy counts only if two listings agree. */
  private async read(): Promise<void> {
    let [since, discards] = [new Stopwatch(), this.discards];
    let listing = await this.list();
    for (let reads = 1; reads <= MOST_READS; reads++) {
      const [schemaText] = await Promise.all([this.api.readSchema(), this.fetch(listing)]);
      const [again, next] = [{ since: new Stopwatch(), discards: this.discards }, await this.list()];
      const copied = listing.flatMap(({ edition }) => this.parsed.get(edition) ?? []);
      if (
        versionOf(next) === versionOf(listing) &&
        copied.length === listing.length &&
        discards === this.discards
      ) {
        const version = versionOf(listing) + schemaText;
        const contents =
          this.latest?.version === version && listing.every(isDated)
            ? this.latest.contents
            : contentsOf(copied, schemaText);
        [this.latest, this.readMs] = [{ contents, version, since }, since.elapsedMs];
        this.parsed = new Map(listing.map(({ edition }, index) => [edition, copied[index] as CopiedPolicy]));
        return;
      }
      [{ since, discards }, listing] = [again, next];
    }
    throw new StoreError(
      "the store's policies kept changing while they were read, as they do during a deploy",
    );
  }

  private async list(): Promise<Listed[]> {
    const [policies, templates] = await Promise.all([
      this.api.listPolicies({ policyType: "STATIC" }),
      this.api.listTemplates(),
    ]);
    return [...policies, ...templates].map((item) => ({
      id: idOf(item),
      isTemplate: "policyTemplateId" in item,
      edition: editionOf(item),
    }));
  }

  /**
   * Fetches the texts that are not yet known. Reads lag behind writes, so a text is filed under the edition that its
   * own reply names.
   */
  private async fetch(listing: readonly Listed[]): Promise<void> {
    const wanted = listing.filter((each) => !this.parsed.has(each.edition) || !isDated(each));
    const [policies, templates] = await Promise.all([
      this.api.readStaticPolicies(wanted.flatMap(({ id, isTemplate }) => (isTemplate ? [] : id))),
      Promise.all(wanted.flatMap(({ id, isTemplate }) => (isTemplate ? this.api.readTemplate(id) : []))),
    ]);
    const fetched = [
      ...policies.map((each) => ({ ...each, ...each.definition?.static })),
      ...templates.flatMap((each) => each ?? []),
    ].map(
      (item): Fetched => ({
        edition: editionOf(item),
        names: [nameInDescription(item.description), item.name],
        source: new Source(idOf(item), item.statement ?? ""),
      }),
    );
    const batches = Array.from({ length: Math.ceil(fetched.length / PARSED_AT_ONCE) }, (_, at) =>
      fetched.slice(at * PARSED_AT_ONCE, (at + 1) * PARSED_AT_ONCE),
    );
    await mapPausing(batches, (batch) => this.parse(batch));
  }

  private parse(batch: readonly Fetched[]): void {
    const findings = new Findings();
    const statements = parseOneEach(
      batch.map(({ source }) => source),
      findings,
    );
    for (const [index, { edition, names: given, source }] of batch.entries()) {
      const names = [statements[index]?.json.annotations?.id ?? undefined, ...given];
      const name = names.find(Boolean) ?? source.path;
      const [statement, problem] = [
        statements[index],
        findings.diagnostics.find(({ file }) => file === source.path),
      ];
      if (!statement)
        throw new InputError(
          printable(`the policy ${quote(name)} cannot be read here: ${problem?.message} (${problem?.hint})`),
        );
      this.parsed.set(edition, { ...statement, name, names, id: source.path });
    }
  }
}

type Dated = Partial<
  Pick<PolicyItem & PolicyTemplateItem, "policyId" | "policyTemplateId" | "lastUpdatedDate">
>;

const idOf = ({ policyId, policyTemplateId }: Dated): string => policyId ?? policyTemplateId ?? "";
const editionOf = (item: Dated): string => `${idOf(item)} ${item.lastUpdatedDate?.getTime() ?? ""}`;
const isDated = ({ edition }: Listed): boolean => !edition.endsWith(" ");
const versionOf = (listing: readonly Listed[]): string =>
  listing
    .map(({ edition }) => edition)
    .sort()
    .join();

function contentsOf(copied: readonly CopiedPolicy[], schemaText: string): StoreContents {
  try {
    return {
      policies: copied.filter(({ slots }) => slots.length === 0),
      templates: new Map(copied.flatMap((each) => (each.slots.length > 0 ? [[each.id, each]] : []))),
      schema: resolveSchema(JSON.parse(schemaText)),
    };
  } catch (cause) {
    throw new StoreError("the store's schema cannot be read here", { cause });
  }
}

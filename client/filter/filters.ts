/** Answers `filter`: reads the question, gets the store's policies and links, and works out which rows they allow. */
import { type DataPath, describeValue, type Report, readFields } from "../../model/data";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { EntityGraph } from "../../model/entities/graph";
import { type Formula, Term } from "../../model/evaluate/residual";
import { RecordValue, World } from "../../model/evaluate/runtime-values";
import { SLOTS, type Slot } from "../../model/policies/policy-set";
import { quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { refusingProblems } from "../client-errors";
import { fitsAction, readParts } from "../decide/read-question";
import { findTemplate, type NamedTemplate, refuseTemplate } from "../links/template-names";
import type { PolicyCopy, StoreContents } from "../policy-copy";
import type { Link } from "../shapes";
import type { Vocabulary } from "../vocabulary";
import { AllowedRows } from "./allowed-rows";
import type { Filter } from "./filter-shapes";
import type { LinkLists, ListsInUse } from "./link-lists";
import { rowFilter } from "./row-filter";

interface OpenQuestion {
  readonly open: Slot;
  readonly rowType: string;
  readonly known: EntityUid;
  readonly action: EntityUid;
  readonly context: CedarRecord;
  readonly entities: readonly Entity[];
  /** The links that the application passed. Without them, the store's links are listed. */
  readonly links?: readonly Link[];
}

export class Filters {
  constructor(
    private readonly vocabulary: Vocabulary,
    private readonly copy: PolicyCopy,
    private readonly lists: LinkLists,
  ) {}

  async filter(input: unknown): Promise<Filter<unknown, unknown>> {
    const question = refusingProblems((report) => readQuestion(input, this.vocabulary, report));
    const formula = await (question.links
      ? this.withGivenLinks(question, question.links)
      : this.withListedLinks(question));
    return rowFilter(formula, question.rowType, question.entities, this.vocabulary);
  }

  private async withListedLinks(question: OpenQuestion): Promise<Formula> {
    const { copy } = this;
    const inUse: ListsInUse = new Map();
    let contents = await copy.get();
    for (let isRefreshed = false; ; ) {
      const rows = this.allowedRows(contents, question);
      const { links, youngestMs } = await this.lists.find(rows.templates, rows.slot, rows.known, inUse);
      // A link of a template that the copy lacks shows that there has been a deploy.
      if (
        !isRefreshed &&
        youngestMs < copy.ageMs &&
        links.some(({ template }) => !contents.templates.has(template))
      ) {
        await copy.refresh();
        isRefreshed = true;
      }
      // Listing can take longer than a copy may be used.
      const current = await copy.get();
      if (current === contents) return rows.formula(links);
      contents = current;
    }
  }

  private async withGivenLinks(question: OpenQuestion, given: readonly Link[]): Promise<Formula> {
    const names = [...new Set(given.map(({ template }) => template))];
    const pathOf = (name: string): DataPath => [
      "question",
      "links",
      given.findIndex(({ template }) => template === name),
    ];
    let contents = await this.copy.get();
    if (names.some((name) => findTemplate(name, namesIn(contents), pathOf(name)) === undefined)) {
      await this.copy.refresh();
      contents = await this.copy.get();
    }
    const templates = namesIn(contents);
    const ids = new Map(
      names.map((name) => [
        name,
        findTemplate(name, templates, pathOf(name)) ?? refuseTemplate(name, templates, pathOf(name)),
      ]),
    );
    const links = refusingProblems((report) =>
      given.map((link, at) => {
        const { id = "", name = "", slots = [] } = contents.templates.get(ids.get(link.template) ?? "") ?? {};
        for (const slot of SLOTS)
          if (slots.includes(slot) !== slot in link)
            report(
              ["question", "links", at, slot],
              `the template ${quote(name)} has ${slot in link ? "no such slot" : "this slot, so give it"}`,
            );
        return { ...link, template: id };
      }),
    );
    return this.allowedRows(contents, question).formula(links);
  }

  private allowedRows(
    contents: StoreContents,
    { open, rowType, known, action, context, entities }: OpenQuestion,
  ): AllowedRows {
    // The store's schema says what groups an action is in, and the application's says what its entities can hold.
    const world = new World(new EntityGraph(entities), contents.schema);
    const parts = { principal: world.entity(known), resource: world.entity(known), [open]: undefined };
    const request = {
      world,
      ...parts,
      action: world.entity(action),
      context: new RecordValue(context, world),
    };
    return new AllowedRows(contents, {
      request,
      open,
      row: new Term({ kind: "Entity", name: rowType }),
      schema: this.vocabulary.schema,
    });
  }
}

const namesIn = ({ templates }: StoreContents): NamedTemplate[] => [...templates.values()];

const KEYS = [
  "principal",
  "principalType",
  "action",
  "resource",
  "resourceType",
  "context",
  "entities",
  "links",
];

function readQuestion(input: unknown, vocabulary: Vocabulary, report: Report): OpenQuestion | undefined {
  const path = ["question"];
  const fields = readFields(input, KEYS, path, report);
  const action = fields && vocabulary.action(fields.action, [...path, "action"], report);
  if (!fields || !action) return undefined;
  const [open, slot] = fields.principal === undefined ? SLOTS : SLOTS.toReversed();
  if (
    !open ||
    !slot ||
    fields[slot] === undefined ||
    fields[open] !== undefined ||
    fields[`${slot}Type`] !== undefined
  )
    return report(
      path,
      "exactly one side must be open",
      "give principal and resourceType, or principalType and resource",
    );
  const rowType = vocabulary.type(fields[`${open}Type`], [...path, `${open}Type`], report);
  const parts = readParts(fields, [slot], action, path, vocabulary, report);
  const links = fields.links === undefined ? undefined : readLinks(fields.links, vocabulary, report);
  if (!parts || !rowType || !fitsAction(rowType, open, action, [...path, `${open}Type`], report))
    return undefined;
  return { ...parts, open, rowType, known: parts.uids[0] as EntityUid, action: action.uid, links };
}

function readLinks(input: unknown, vocabulary: Vocabulary, report: Report): Link[] | undefined {
  if (!Array.isArray(input))
    return report(["question", "links"], `expected a list, found ${describeValue(input)}`);
  return Array.from(input).flatMap((link, at) => {
    const path = ["question", "links", at];
    const fields = readFields(
      link,
      ["template", "principal", "resource", "policyId", "effect"],
      path,
      report,
    );
    return (fields && vocabulary.link(fields, path, report, true)) ?? [];
  }) as Link[];
}

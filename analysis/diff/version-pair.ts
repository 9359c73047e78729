/** The two versions of a model that are compared, and the requests on which they differ. */

import { distinct } from "../../model/collections";
import { type Rule, rulesOf } from "../../model/decide/decider";
import {
  indexRules,
  type OpenRow,
  type RequestRow,
  RowDecider,
  type RuleIndex,
  type RuleMatch,
  summarizeRow,
} from "../../model/decide/row-decider";
import { type ColumnSet, listColumns, without } from "../../model/evaluate/column-sets";
import type { Model } from "../../model/model";
import { withPresentNames } from "../../model/policies/moved-templates";
import { type Link, linkKey, SLOTS } from "../../model/policies/policy-set";
import { haveSameActionGroups, isSameSchema, type Schema } from "../../model/schema/schema";
import { type Edit, editsBetween } from "./edits";
import {
  type ActionAxes,
  axesOf,
  countQuestions,
  type SampleData,
  withEntitiesNamedBy,
} from "./known-requests";

/** Something that each version has: the base's first, and then today's. */
export type Both<Item> = readonly [base: Item, head: Item];

export const mapBoth = <From, To>(
  [base, head]: Both<From>,
  map: (item: From, side: 0 | 1) => To,
): Both<To> => [map(base, 0), map(head, 1)];

export const CHANGE_KINDS = ["gained", "lost", "uncertain"] as const;
export type ChangeKind = (typeof CHANGE_KINDS)[number];

/** The columns of a row that differ between the versions, with one table's links in force or with none. */
export interface RowChanges extends Readonly<Record<ChangeKind, ColumnSet>> {
  readonly rules: readonly Both<RuleIndex>[];
  readonly matches: Both<readonly RuleMatch[]>;
}

/** Some rules of both versions, and among them the ones that may come out otherwise than before. */
interface RuleGroup {
  readonly all: Both<RuleIndex>;
  readonly affected: Both<RuleIndex>;
}

export class VersionPair {
  readonly models: Both<Model>;
  readonly edits: readonly Edit[];
  /** Today's schema, widened to the requests that only the base's has, since access to those is lost. */
  readonly schema: Schema;
  /** The first error that `changesIn` has met for each edited rule of the base. */
  readonly baseErrors = new Map<Rule, string>();
  private readonly editsByName: ReadonlyMap<string, Edit>;
  private readonly deciders: Both<RowDecider>;
  private readonly declared: RuleGroup;
  private readonly tableLinks: readonly RuleGroup[];
  private readonly editedRules: Rule[] = [];

  constructor(
    released: Model,
    head: Model,
    private readonly known: SampleData,
  ) {
    const base = withPresentNames(released, head);
    this.models = [base, head];
    this.edits = editsBetween(base, head);
    this.editsByName = new Map(this.edits.map((edit) => [edit.name, edit]));
    this.schema = withActionsOf(base.schema, head.schema);
    const decider = new RowDecider(head.schema, known.entities);
    // With one schema the versions share a decider, and so build each index once.
    this.deciders = [
      isSameSchema(base.schema, head.schema) ? decider : new RowDecider(base.schema, known.entities),
      decider,
    ];
    this.declared = this.groupOf(mapBoth(this.models, rulesOf));
    this.tableLinks = distinct(known.tableLinks ?? [], (links) => links.map(linkKey).join())
      .filter((links) => links.length > 0)
      .map((links) => this.groupOf(mapBoth(this.models, (model) => linkedRules(model, links))));
  }

  /** The requests to compare. They include the entities that an edited rule names, even if no file has them. */
  axes(): ActionAxes[] {
    const sampled = axesOf(this.schema, this.known);
    if (countQuestions(sampled) === 0) return sampled;
    return axesOf(this.schema, withEntitiesNamedBy(this.editedRules, this.known));
  }

  /** The edits that changed a rule's meaning. For a link, these include an edit to its template. */
  editsTo({ name, template }: Rule): Edit[] {
    return [name, template?.name]
      .flatMap((each) => (each === undefined ? [] : (this.editsByName.get(each) ?? [])))
      .filter(({ change }) => change !== "reworded");
  }

  open(row: RequestRow): Both<OpenRow> {
    return mapBoth(this.deciders, (decider) => decider.open(row));
  }

  /**
   * Compares a row without the tables' links, and then with each table's own. The links are only supposed, so they
   * must not hide a change that happens without them. A change is reported the first time that it is found.
   */
  changesIn(row: Both<OpenRow>): RowChanges[] {
    const reached = this.reachedBy(this.declared, row) | (row[0].inSchema ^ row[1].inSchema);
    const found = reached === 0n ? [] : [compareRow(row, [this.declared.all], reached)];
    for (const links of this.tableLinks) {
      const linked = mapBoth(row, (open, side) => open.match(links.all[side]))
        .flat()
        .reduce((columns, { holds, fails }) => columns | holds | fails, 0n);
      const columns = linked === 0n ? 0n : linked & (reached | this.reachedBy(links, row));
      if (columns === 0n) continue;
      const changes = compareRow(row, [this.declared.all, links.all], columns);
      const unreported = (kind: ChangeKind): ColumnSet =>
        found.reduce((rest, earlier) => without(rest, earlier[kind]), changes[kind]);
      found.push({ ...changes, ...Object.fromEntries(CHANGE_KINDS.map((kind) => [kind, unreported(kind)])) });
    }
    return found;
  }

  release(): void {
    for (const decider of this.deciders) decider.release();
  }

  private groupOf(rules: Both<readonly Rule[]>): RuleGroup {
    const edited = rules.flat().filter((rule) => this.editsTo(rule).length > 0);
    for (const rule of edited) this.editedRules.push(rule);
    const names = new Set(edited.map(({ name }) => name));
    // An action that moves between groups can change any rule's scope, with no edit.
    const isRegrouped = !haveSameActionGroups(this.models[0].schema, this.models[1].schema);
    return {
      all: mapBoth(rules, indexRules),
      affected: mapBoth(rules, (own) => indexRules(own.filter(({ name }) => isRegrouped || names.has(name)))),
    };
  }

  /** The columns in which a rule comes out otherwise than before, or in which an edited rule fails. */
  private reachedBy({ affected }: RuleGroup, row: Both<OpenRow>): ColumnSet {
    const [before, after] = mapBoth(row, (open, side) => open.match(affected[side]));
    const unpaired = new Map(before.map((match) => [match.rule.name, match]));
    let reached = 0n;
    for (const { rule, holds, fails } of after) {
      const old = unpaired.get(rule.name);
      if (old?.rule.json.effect !== rule.json.effect) reached |= holds | fails;
      else if (unpaired.delete(rule.name)) reached |= (holds ^ old.holds) | (fails ^ old.fails);
    }
    for (const { holds, fails } of unpaired.values()) reached |= holds | fails;
    for (const { rule, fails } of before) {
      if (fails === 0n || this.editsTo(rule).length === 0) continue;
      reached |= fails;
      if (this.baseErrors.has(rule)) continue;
      const [error = ""] = row[0].errorsOf(rule, listColumns(fails)[0] as number);
      this.baseErrors.set(rule, error.slice(`${rule.name}: `.length));
    }
    return reached;
  }
}

export function matchBoth(
  row: Both<OpenRow>,
  rules: readonly Both<RuleIndex>[],
  columns: ColumnSet,
): Both<RuleMatch[]> {
  return mapBoth(row, (open, side) => rules.flatMap((each) => open.match(each[side], columns)));
}

function compareRow(row: Both<OpenRow>, rules: readonly Both<RuleIndex>[], columns: ColumnSet): RowChanges {
  const matches = matchBoth(row, rules, columns);
  const [before, after] = mapBoth(matches, summarizeRow);
  return {
    rules,
    matches,
    gained: without(after.allowed, before.allowed),
    lost: without(before.allowed, after.allowed),
    uncertain: without(before.failing | after.failing, before.allowed ^ after.allowed),
  };
}

/** A link cannot exist in a version that lacks its template, or whose template has other slots. */
function linkedRules({ templates }: Model, links: readonly Link[]): Rule[] {
  const fits = (link: Link): boolean =>
    templates.some(
      ({ name, slots }) =>
        name === link.template && SLOTS.every((slot) => slots.includes(slot) === !!link[slot]),
    );
  return rulesOf({ policies: [], templates, links: links.filter(fits) });
}

function withActionsOf(base: Schema, head: Schema): Schema {
  const actions = new Map(head.actions);
  for (const [key, old] of base.actions) {
    const current = head.actions.get(key) ?? old;
    actions.set(key, {
      ...current,
      principalTypes: [...current.principalTypes, ...old.principalTypes],
      resourceTypes: [...current.resourceTypes, ...old.resourceTypes],
    });
  }
  return { ...head, actions };
}

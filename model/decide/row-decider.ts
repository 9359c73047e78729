/**
 * Decides one principal's requests for all resources at once, for `diff` and `report`. Cedar is asked only for the
 * wording of errors. A property test holds every answer against Cedar's.
 */
import type { CedarRecord } from "../entities/entity";
import type { EntityGraph } from "../entities/graph";
import { type ColumnSet, columnSetOf, listColumns, without } from "../evaluate/column-sets";
import { compile, type Step } from "../evaluate/compiled-policy";
import { type ColumnResults, ResourceTable } from "../evaluate/resource-table";
import {
  type EntityValue,
  keyOf,
  questionOf,
  RecordValue,
  type WholeRequest,
  World,
} from "../evaluate/runtime-values";
import { findAction, type Schema } from "../schema/schema";
import type { Expression } from "../syntax/expression";
import { type PolicyTree, treeOf } from "../syntax/policy-tree";
import { compareText } from "../text";
import type { EntityUid } from "../uid";
import type { Answer, Rule } from "./decider";
import { EmbeddedDecider } from "./embedded";
import { type Scope, ScopeIndex, scopeOf } from "./scope";

export type RuleIndex = ScopeIndex<{ readonly rule: Rule; readonly scope: Scope }>;

export const indexRules = (rules: readonly Rule[]): RuleIndex =>
  new ScopeIndex(rules.map((rule) => ({ rule, scope: scopeOf(rule.json) })));

/** The requests that differ only in their resource. Column `n` is the request for `resources[n]`. */
export interface RequestRow {
  readonly principal: EntityUid;
  readonly action: EntityUid;
  /** Rows that share this array also share the indexes over it. */
  readonly resources: readonly EntityUid[];
  readonly context: CedarRecord;
}

/** The columns of a row in which a rule applies, and those in which it fails. */
export interface RuleMatch extends ColumnResults {
  readonly rule: Rule;
}

/** Equal answers are mostly one object, so a caller can cache what it derives from them. */
export interface RowAnswer extends Answer {
  /** The rules that `by` names. */
  readonly deciding: readonly Rule[];
}

/** One row, as one version of a model sees it. */
export interface OpenRow {
  /** The columns that the schema has a request for. No rule matches in any other. */
  readonly inSchema: ColumnSet;
  match(rules: RuleIndex, within?: ColumnSet): RuleMatch[];
  /** The answers for `columns`, in ascending order. A column outside the schema has none. */
  answers(matches: readonly RuleMatch[], columns: ColumnSet): (RowAnswer | undefined)[];
  /** Cedar's messages for a rule that fails in a column. */
  errorsOf(rule: Rule, column: number): readonly string[];
}

/** Sums up a row by Cedar's rule: a forbid wins over any permit, and a rule that fails is skipped. */
export function summarizeRow(
  matches: readonly RuleMatch[],
): Record<"allowed" | "forbidden" | "failing", ColumnSet> {
  let [permitted, forbidden, failing] = [0n, 0n, 0n];
  for (const { rule, holds, fails } of matches) {
    if (rule.json.effect === "permit") permitted |= holds;
    else forbidden |= holds;
    failing |= fails;
  }
  return { allowed: without(permitted, forbidden), forbidden, failing };
}

const MOST_REMEMBERED = 100_000;

export class RowDecider {
  private readonly world: World;
  private readonly tables = new Map<readonly EntityUid[], ResourceTable>();
  private readonly declared = new Map<EntityUid, DeclaredRequests>();
  private readonly trees = new Map<Rule, PolicyTree>();
  private readonly failures = new Map<Rule, FailureMessages>();
  private readonly entities = new Map<EntityUid, EntityValue>();
  private nothingApplies = new AppliedRules();
  /** Scratch space for `answers`: where each column stands in its result. */
  private positions = new Int32Array();

  constructor(schema: Schema, entities: EntityGraph) {
    this.world = new World(entities, schema);
  }

  open(row: RequestRow): OpenRow {
    const { world } = this;
    const table = this.tables.get(row.resources) ?? new ResourceTable(row.resources.map(world.entity, world));
    this.tables.set(row.resources, table);
    const [principal, action] = [this.entity(row.principal), this.entity(row.action)];
    const context = new RecordValue(row.context, world);
    const request = { world, principal, action, resource: undefined, context };
    const inSchema = this.columnsInSchema(row);

    const errorsOf: OpenRow["errorsOf"] = (rule, column) => {
      const messages = this.failures.get(rule) ?? new FailureMessages(rule, world);
      this.failures.set(rule, messages);
      return messages.of({ ...request, resource: table.resources[column] } as WholeRequest);
    };
    const match: OpenRow["match"] = (rules, within = inSchema) => {
      const [columns, found] = [within & inSchema, [] as RuleMatch[]];
      if (columns === 0n) return found;
      for (const { rule } of rules.matchingAnyResource(principal.lineage, action.lineage)) {
        const tree = this.trees.get(rule) ?? (this.trees.set(rule, treeOf(rule)).get(rule) as PolicyTree);
        const { holds, fails } = table.evaluate(tree, request, columns);
        if (holds !== 0n || fails !== 0n) found.push({ rule, holds, fails });
      }
      return found;
    };
    const answers: OpenRow["answers"] = (matches, columns) => {
      if (this.nothingApplies.family.size > MOST_REMEMBERED) this.nothingApplies = new AppliedRules();
      const listed = listColumns(columns);
      if (this.positions.length < row.resources.length) this.positions = new Int32Array(row.resources.length);
      const { positions } = this;
      const applied = listed.map((column, at): AppliedRules | undefined => {
        positions[column] = at;
        return this.nothingApplies;
      });
      const add = (column: number, ruleOrError: Rule | string): void => {
        const at = positions[column] as number;
        applied[at] = applied[at]?.with(ruleOrError);
      };
      for (const column of listColumns(without(columns, inSchema)))
        applied[positions[column] as number] = undefined;
      for (const { rule, holds, fails } of matches) {
        const own = holds & columns;
        for (const column of own === columns ? listed : listColumns(own)) add(column, rule);
        for (const column of listColumns(fails & columns))
          for (const error of errorsOf(rule, column)) add(column, error);
      }
      return applied.map((each) => each?.answer);
    };
    return { inSchema, match, answers, errorsOf };
  }

  /** Frees the policies that Cedar has parsed. */
  release(): void {
    for (const { cedar } of this.failures.values()) cedar.release();
    this.failures.clear();
  }

  private entity(uid: EntityUid): EntityValue {
    const value = this.entities.get(uid) ?? this.world.entity(uid);
    this.entities.set(uid, value);
    return value;
  }

  private columnsInSchema({ principal, action, resources }: RequestRow): ColumnSet {
    let known = this.declared.get(action);
    if (known?.resources !== resources) {
      const { principalTypes = [], resourceTypes = [] } = findAction(this.world.schema, action) ?? {};
      const columns = columnSetOf(
        [...resources.keys()].filter((at) => resourceTypes.includes(resources[at]?.type ?? "")),
      );
      known = { resources, principalTypes, columns };
      this.declared.set(action, known);
    }
    return known.principalTypes.includes(principal.type) ? known.columns : 0n;
  }
}

/** The principal types and the columns that the schema allows for an action. */
interface DeclaredRequests {
  readonly resources: readonly EntityUid[];
  readonly principalTypes: readonly string[];
  readonly columns: ColumnSet;
}

/** The rules that apply to a request, and its errors. Requests that gather the same ones arrive at the same object. */
class AppliedRules {
  private extended?: Map<Rule | string, AppliedRules>;
  private known?: RowAnswer;

  /** `family` counts the objects that came from one empty one, so that their owner can start afresh. */
  constructor(
    private readonly items: readonly (Rule | string)[] = [],
    readonly family = { size: 0 },
  ) {
    family.size++;
  }

  with(ruleOrError: Rule | string): AppliedRules {
    this.extended ??= new Map();
    let next = this.extended.get(ruleOrError);
    if (!next) {
      next = new AppliedRules([...this.items, ruleOrError], this.family);
      this.extended.set(ruleOrError, next);
    }
    return next;
  }

  get answer(): RowAnswer {
    if (this.known) return this.known;
    const rules = this.items.filter((item) => typeof item !== "string");
    const forbids = rules.filter(({ json }) => json.effect === "forbid");
    const deciding = (forbids.length > 0 ? forbids : rules).sort((a, b) => compareText(a.name, b.name));
    this.known = {
      decision: forbids.length === 0 && rules.length > 0 ? "ALLOW" : "DENY",
      by: deciding.map(({ name }) => name),
      errors: this.items.filter((item) => typeof item === "string").sort(compareText),
      deciding,
    };
    return this.known;
  }
}

/** Asks Cedar why one rule fails. Requests that fail at the same operator with the same operands share a message. */
class FailureMessages {
  readonly cedar: EmbeddedDecider;
  private readonly clauses: PolicyTree["clauses"];
  private readonly steps = new Map<Expression, Step>();
  private readonly messages = new Map<string, readonly string[]>();

  constructor(
    rule: Rule,
    private readonly world: World,
  ) {
    this.cedar = new EmbeddedDecider({ schema: world.schema, policies: [rule], templates: [], links: [] });
    this.clauses = treeOf(rule).clauses;
  }

  of(request: WholeRequest): readonly string[] {
    const at = this.clauses.findIndex(({ body }) => typeof this.valueOf(body, request) !== "boolean");
    const key = `${at} ${this.trace(this.clauses[at]?.body as Expression, request)}`;
    const errors =
      this.messages.get(key) ?? this.cedar.decide(questionOf(request), this.world.entities).errors;
    if (this.messages.size < MOST_REMEMBERED) this.messages.set(key, errors);
    return errors;
  }

  /** Writes down a node's value or, if the node fails, the operands that make it fail. */
  private trace(node: Expression, request: WholeRequest): string {
    const value = this.valueOf(node, request);
    if (value !== undefined) return keyOf(value);
    const operands: readonly Expression[] = node.operands;
    const fails = operands.map((each) => this.valueOf(each, request) === undefined);
    // These operators check their first operand before they evaluate another. All others evaluate every operand first.
    const isLazy = ["&&", "||", "if-then-else", "is"].includes(node.op);
    const matters = (at: number): boolean =>
      isLazy ? at === 0 || !fails[0] : fails[at] === true || !fails.includes(true);
    return `(${operands.map((each, at) => (matters(at) ? this.trace(each, request) : ""))})`;
  }

  private valueOf(node: Expression, request: WholeRequest): ReturnType<Step> {
    const step = this.steps.get(node) ?? compile(node);
    this.steps.set(node, step);
    return step(request);
  }
}

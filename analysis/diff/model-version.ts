import { type Answer, type Question, type Rule, rulesOf } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import {
  type FindLineage,
  lineageFinder,
  lineagesOf,
  type Scope,
  ScopeIndex,
  scopeOf,
} from "../../model/decide/scope";
import type { EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { findAction } from "../../model/schema/schema";
import type { Edit } from "./edits";

/** One of the two models that are compared. */
export class ModelVersion {
  readonly rules: ReadonlyMap<string, Rule>;
  private readonly decider: EmbeddedDecider;
  private readonly find: FindLineage;
  private readonly edited: ScopeIndex<{ scope: Scope }>;

  constructor(
    private readonly model: Model,
    private readonly entities: EntityGraph,
    private readonly edits: ReadonlyMap<string, Edit>,
  ) {
    this.rules = new Map(rulesOf(model).map((rule) => [rule.name, rule]));
    this.decider = new EmbeddedDecider(model);
    this.find = lineageFinder(entities, model.schema);
    const edited = [...this.rules.values()].filter(({ name }) => this.editsTo(name).length > 0);
    this.edited = new ScopeIndex(edited.map(({ json }) => ({ scope: scopeOf(json) })));
  }

  /** Nothing for a request that this version's schema does not have, which no application could make. */
  answer(question: Question): Answer | undefined {
    const action = findAction(this.model.schema, question.action);
    const isKnown =
      action?.principalTypes.includes(question.principal.type) &&
      action.resourceTypes.includes(question.resource.type);
    return isKnown ? this.decider.decide(question, this.entities) : undefined;
  }

  /** What changed the meaning of a rule: an edit to it, or for a link, to its template. */
  editsTo(name: string): Edit[] {
    return [name, this.rules.get(name)?.template?.name]
      .flatMap((each) => (each === undefined ? [] : (this.edits.get(each) ?? [])))
      .filter(({ change }) => change !== "reworded");
  }

  isTouchedByEdit(question: Question): boolean {
    return this.edited.matching(lineagesOf(question, this.find)).length > 0;
  }

  release(): void {
    this.decider.release();
  }
}

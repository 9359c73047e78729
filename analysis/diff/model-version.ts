import { type Answer, type Rule, rulesByName } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { type Scope, ScopeIndex, scopeOf } from "../../model/decide/scope";
import type { EntityGraph } from "../../model/entities/graph";
import { CompiledPolicy } from "../../model/evaluate/compiled-policy";
import {
  lineagesIn,
  questionOf,
  type Request,
  type WholeRequest,
  World,
} from "../../model/evaluate/runtime-values";
import type { Model } from "../../model/model";
import { treeOf } from "../../model/syntax/policy-tree";
import type { Edit } from "./edits";

interface Entry {
  readonly id: number;
  readonly scope: Scope;
  readonly policy: CompiledPolicy;
}

const MOST_REMEMBERED = 100_000;

/** One of the two models that are compared. */
export class ModelVersion {
  readonly rules: ReadonlyMap<string, Rule>;
  readonly world: World;
  private readonly decider: EmbeddedDecider;
  private entries?: ReadonlyMap<string, Entry>;
  /** By the rules that apply. */
  private readonly answers = new Map<string, Answer>();

  constructor(
    model: Model,
    entities: EntityGraph,
    private readonly edits: ReadonlyMap<string, Edit>,
  ) {
    this.rules = rulesByName(model);
    this.world = new World(entities, model.schema);
    this.decider = new EmbeddedDecider(model);
  }

  compiled(name: string): CompiledPolicy | undefined {
    return this.all().get(name)?.policy;
  }

  /**
   * Answers the requests that differ from `row` in their resource alone. Those to which the same rules apply
   * have the same answer, so Cedar is asked the first.
   */
  answering(row: Request): (request: WholeRequest) => Answer {
    const index = new ScopeIndex([...this.all().values()].filter(({ policy }) => !policy.surelySkips(row)));
    return (request) => {
      const ask = (): Answer => this.decider.decide(questionOf(request), this.world.entities);
      let key = "";
      for (const { id, policy } of index.matching(lineagesIn(request))) {
        const outcome = policy.outcome(request);
        if (outcome === "fails") return ask();
        if (outcome === "applies") key += `${id} `;
      }
      if (this.answers.size >= MOST_REMEMBERED) this.answers.clear();
      const answer = this.answers.get(key) ?? ask();
      this.answers.set(key, answer);
      return answer;
    };
  }

  /** What changed the meaning of a rule: an edit to it, or for a link, to its template. */
  editsTo(name: string): Edit[] {
    return [name, this.rules.get(name)?.template?.name]
      .flatMap((each) => (each === undefined ? [] : (this.edits.get(each) ?? [])))
      .filter(({ change }) => change !== "reworded");
  }

  release(): void {
    this.decider.release();
  }

  private all(): ReadonlyMap<string, Entry> {
    this.entries ??= new Map(
      [...this.rules.values()].map((rule, id) => [
        rule.name,
        { id, scope: scopeOf(rule.json), policy: new CompiledPolicy(treeOf(rule)) },
      ]),
    );
    return this.entries;
  }
}

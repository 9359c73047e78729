import type { Answer, Question } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { lineageFinder } from "../../model/decide/lineage";
import { entitiesFor, literalsOf } from "../../model/decide/request-entities";
import { type Rule, rulesOf } from "../../model/decide/rules";
import { isWithin, scopeOf, standingOf } from "../../model/decide/scope";
import { actionEntities, type EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { outlineOf, PARTS } from "../../model/syntax/policy-tree";
import { Checker, type Requirement } from "./checks";
import { Probe } from "./probe";

const MOST_CLOSEST = 3;
/** Of the permits whose scope does not match, only this many of the nearest have their conditions tried. */
const MOST_CANDIDATES = 30;

/** How one policy fared. Cedar skips one that ends in an error. */
export interface Account {
  readonly rule: Rule;
  readonly outcome: "applies" | "does not apply" | "error";
  readonly requirements: readonly Requirement[];
}

export interface Explanation {
  readonly answer: Answer;
  /** Every policy whose scope matched. */
  readonly inScope: readonly Account[];
  /** For a default deny, the permits with the least that failed, nearest first. Some may be in scope. */
  readonly closest: readonly Account[];
}

export function explain(model: Model, question: Question, graph: EntityGraph): Explanation {
  const decider = new EmbeddedDecider(model);
  const answer = decider.decide(question, graph);
  decider.release();

  const find = lineageFinder(graph, model.schema);
  const actions = actionEntities(model.schema);
  const accountOf = ({ rule }: { rule: Rule }): Account => {
    const probe = new Probe(question, [...entitiesFor(question, graph, literalsOf([rule])), ...actions]);
    const requirements = new Checker(probe, find).requirements(outlineOf(rule));
    const obstacle = requirements.find(({ held }) => !held);
    const outcome = !obstacle ? "applies" : obstacle.result === "error" ? "error" : "does not apply";
    return { rule, outcome, requirements };
  };

  const standing = standingOf(question, find);
  const ranked = rulesOf(model).map((rule) => {
    const scope = scopeOf(rule.json);
    return { rule, misses: PARTS.filter((part) => !isWithin(scope[part], standing[part])).length };
  });
  const inScope = ranked.filter(({ misses }) => misses === 0).map(accountOf);
  if (answer.decision === "ALLOW" || answer.by?.length) return { answer, inScope, closest: [] };

  const isPermit = ({ rule }: { rule: Rule }): boolean => rule.json.effect === "permit";
  const outOfScope = ranked
    .filter((each) => isPermit(each) && each.misses > 0)
    .sort((a, b) => a.misses - b.misses)
    .slice(0, MOST_CANDIDATES)
    .map(accountOf);
  const closest = [...inScope.filter(isPermit), ...outOfScope].sort(byDistance).slice(0, MOST_CLOSEST);
  return { answer, inScope, closest };
}

/** A policy meant for this request goes first, then the one with less that failed, then with more that held. */
function byDistance(a: Account, b: Account): number {
  const more = (test: (requirement: Requirement) => boolean): number =>
    a.requirements.filter(test).length - b.requirements.filter(test).length;
  return (
    more(({ kind, held }) => kind === "scope" && !held) ||
    more(({ held }) => !held) ||
    -more(({ held }) => held)
  );
}

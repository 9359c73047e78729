/** Asks the solver for one request to which some policies apply and others do not. */

import type { RequestType } from "../../model/decide/scope";
import { mentionedUids } from "../../model/entities/entity";
import type { Link, Policy, Slot } from "../../model/policies/policy-set";
import { findAction, type RecordType, type Schema } from "../../model/schema/schema";
import { treeOf } from "../../model/syntax/policy-tree";
import type { EntityUid } from "../../model/uid";
import { ConcreteData } from "./encoding/concrete-data";
import { type Condition, SymbolicEvaluator } from "./encoding/evaluate";
import { LikePatterns } from "./encoding/like";
import { all, FALSE, not, Script, type Term, TRUE } from "./encoding/smt";
import { atom } from "./encoding/symbols";
import { UnknownData } from "./encoding/unknown-data";
import type { Example } from "./example";
import { type Solve, Undecided } from "./z3";

const MOST_REFINEMENTS = 200;
const MOST_VALUES_MADE_ORDINARY = 30;
const NO_CONTEXT: RecordType = { kind: "Record", attributes: new Map() };

/** A link that an application could make. */
export interface RunTimeLink {
  readonly template: Policy;
  /** The entity type in each slot. A slot with no type holds the request's own principal or resource. */
  readonly types: Readonly<Partial<Record<Slot, string>>>;
}

/** A policy, or a template with a link. */
export interface PolicyInstance {
  readonly policy: Policy;
  /** The schema of the policy's own model. */
  readonly schema: Schema;
  readonly link?: RunTimeLink;
}

export interface QueryConditions {
  readonly type: RequestType;
  /** The schema that the data must fit. */
  readonly schema: Schema;
  readonly applying: readonly PolicyInstance[];
  readonly notApplying?: readonly PolicyInstance[];
  readonly failing?: PolicyInstance;
  readonly notFailing?: readonly PolicyInstance[];
}

export class Query {
  /** The reasons why parts of the policies could not be encoded. */
  readonly gaps = new Set<string>();
  /** The run-time links, in the same order as an example's `links`. */
  readonly links: readonly RunTimeLink[];
  private readonly script = new Script();
  private readonly data: UnknownData;
  private readonly patterns: LikePatterns;
  private readonly context: RecordType;

  constructor(
    private readonly conditions: QueryConditions,
    placeholders: readonly string[],
  ) {
    const { schema, type, applying, notApplying = [], failing, notFailing = [] } = conditions;
    this.data = new UnknownData(this.script, schema, placeholders);
    this.patterns = new LikePatterns(this.script, this.data.literals);
    this.context = findAction(schema, type.action)?.context ?? NO_CONTEXT;
    this.links = [...new Set([...applying, ...(failing ? [failing] : [])].flatMap(({ link }) => link ?? []))];
    const demands = [
      ...(failing ? [() => this.truthOf(failing).fails] : []),
      ...applying.map((each) => () => this.truthOf(each).holds),
      ...notApplying.map((each) => () => not(this.truthOf(each).holds)),
      ...notFailing.map((each) => () => not(this.truthOf(each).fails)),
    ];
    for (const demand of demands) {
      const term: Term = demand();
      this.script.assert(term);
      if (term === FALSE) return;
    }
    this.data.close();
    if (this.data.literals.unknowns.length > 0) this.gaps.add("it depends on a Terraform value");
  }

  /**
   * Returns an example, which includes the entities in `named`, or undefined if there is no such request. `ordinary`
   * asks for everyday values. That takes more solver calls, so use it only for examples that a person will read.
   */
  solve(solve: Solve, named: readonly EntityUid[], ordinary = false): Example | undefined {
    const distinct = this.data.literals.unknownsAreDistinct();
    const replayable = distinct === TRUE ? undefined : this.solveWith(solve, distinct);
    const found = replayable ?? this.solveWith(solve);
    return found && this.exampleOf((ordinary && this.solveOrdinarily(solve, [distinct])) || found, named);
  }

  /** Tries the most ordinary form of every value at once. If that fails, it settles the values one at a time. */
  private solveOrdinarily(solve: Solve, granted: Term[]): ConcreteData | undefined {
    const ordinaryForms = [...this.data.ordinaryForms.values()].filter((forms) => forms.length > 0);
    let best =
      ordinaryForms.length > 0
        ? this.solveWith(solve, all([...granted, ...ordinaryForms.flatMap((forms) => forms.slice(0, 1))]))
        : undefined;
    for (const forms of best ? [] : ordinaryForms.slice(0, MOST_VALUES_MADE_ORDINARY)) {
      for (const form of forms) {
        const found = this.solveWith(solve, all([...granted, form]));
        if (!found) continue;
        best = found;
        granted.push(form);
        break;
      }
    }
    return best;
  }

  private solveWith(solve: Solve, also?: Term): ConcreteData | undefined {
    for (let round = 0; round < MOST_REFINEMENTS; round++) {
      const assignment = this.script.solve(solve, also);
      if (!assignment) return undefined;
      const strings = this.patterns.stringsFor(assignment);
      if (strings) return new ConcreteData(this.data, assignment, strings);
    }
    throw new Undecided("too many like patterns bear on one string");
  }

  private truthOf({ policy, schema: actions, link }: PolicyInstance): Condition {
    const { script, data, patterns, gaps } = this;
    const { principal, action, resource } = this.conditions.type;
    const entity = (type: string, name: string) => data.read({ kind: "Entity", name: type }, name);
    const variables = {
      principal: entity(principal, "principal"),
      action: atom("Entity", data.literals.termOf(action.type, action.id), action.type),
      resource: entity(resource, "resource"),
      context: data.read(this.context, "context"),
    };
    const slots = Object.entries(link?.types ?? {}).map(([slot, type]) => [
      slot,
      entity(type, this.slotName(link, slot)),
    ]);
    return new SymbolicEvaluator({
      script,
      data,
      patterns,
      gaps,
      variables,
      actions,
      slots: Object.fromEntries(slots),
    }).policy(treeOf(policy));
  }

  private slotName(link: RunTimeLink | undefined, slot: string): string {
    return `link ${link && this.links.indexOf(link)} ${slot}`;
  }

  private exampleOf(concrete: ConcreteData, named: readonly EntityUid[]): Example {
    const { type } = this.conditions;
    const uids = {
      principal: concrete.uid(type.principal, "principal"),
      resource: concrete.uid(type.resource, "resource"),
    };
    const context = concrete.record(this.context, "context");
    const links = this.links.map((link, index): Link => {
      const { name: template, slots, place } = link.template;
      const filled = slots.map((slot) => [
        slot,
        link.types[slot] ? concrete.uid(link.types[slot], this.slotName(link, slot)) : uids[slot],
      ]);
      return {
        name: `${template} (run-time link ${index + 1})`,
        template,
        place,
        ...Object.fromEntries(filled),
      };
    });
    const entities = concrete.entities([uids.principal, uids.resource, ...mentionedUids(context), ...named]);
    return { ...uids, action: type.action, context, entities, links };
  }
}

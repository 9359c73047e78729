/**
 * Cedar reads data that it was not given as absent: `has`, `hasTag` and `in` are false, with no error. A
 * restriction is such a test where being false can widen access: in a forbid, or under an odd number of `!`
 * and `unless` in a permit. Reading a missing attribute is an error instead, which the authorizer denies.
 */
import type { AccessPath } from "../../model/authorizer/handler-config";
import { distinct } from "../../model/collections";
import { actionLineage, type RequestType } from "../../model/decide/scope";
import type { Statement } from "../../model/policies/policy-set";
import { ancestorTypes, findAction, type Schema, type ValueType } from "../../model/schema/schema";
import type { Expression } from "../../model/syntax/expression";
import { PARTS, treeOf } from "../../model/syntax/policy-tree";
import { accessText } from "../../model/syntax/print";
import { baseName, type EntityUid, formatUid, isActionType, sameUid } from "../../model/uid";

export interface Restriction {
  /** The entity that is looked into, or the context. */
  readonly owner: AccessPath;
  /** Absent for the context. */
  readonly ownerType?: string;
  readonly reads:
    | { readonly kind: "attribute"; readonly name: string }
    | { readonly kind: "tags" }
    | { readonly kind: "ancestors"; readonly types: readonly string[] };
}

/** The restrictions of a policy or a template, in requests of one type. None, if it cannot apply to them. */
export function findRestrictions(statement: Statement, request: RequestType, schema: Schema): Restriction[] {
  return visitStatement(statement, new RestrictionFinder(request, schema)) ?? [];
}

/** One `in` of a policy. `id` is that of a group which it names, and a slot has no type either. */
interface Membership {
  readonly memberType: string;
  readonly groupType?: string;
  readonly id?: string;
}

/** Every `in` that a policy may evaluate in requests of one type, whichever way it counts. */
export function findMemberships(statement: Statement, request: RequestType, schema: Schema): Membership[] {
  const finder = new RestrictionFinder(request, schema);
  return visitStatement(statement, finder) ? finder.memberships : [];
}

/** Nothing, if its scope cannot match. */
function visitStatement(statement: Statement, finder: RestrictionFinder): Restriction[] | undefined {
  const { effect, scope, clauses } = treeOf(statement);
  const sign: Polarity = effect === "forbid" ? 1 : -1;
  const results: Result[] = [];
  for (const body of PARTS.flatMap((part) => scope[part] ?? [])) {
    results.push(finder.visit(body, sign));
    if (results.at(-1)?.known === false) return undefined;
  }
  for (const { kind, body } of clauses) {
    results.push(kind === "when" ? finder.visit(body, sign) : negated(finder.visit(body, flipped(sign))));
  }
  return distinct(joined(results, false).found, describeRestriction);
}

/** What a restriction reads, as warnings and `acceptGaps` name it: `principal.banned`, `resource in Folder`. */
export function describeRestriction({ owner, reads }: Restriction): string {
  const text = describePath(owner);
  if (reads.kind === "attribute") return text + accessText(reads.name);
  return reads.kind === "tags"
    ? `the tags of ${text}`
    : `${text} in ${reads.types.map(baseName).join(" or ")}`;
}

export function describePath({ root, steps }: AccessPath): string {
  const accesses = steps.map((step) =>
    typeof step === "string"
      ? accessText(step)
      : `.getTag(${step.tag === undefined ? "…" : JSON.stringify(step.tag)})`,
  );
  return [typeof root === "string" ? root : formatUid(root), ...accesses].join("");
}

/** 1 where a test that is wrongly false widens access, -1 where it narrows it, and 0 where it may do either. */
type Polarity = 1 | 0 | -1;

const flipped = (polarity: Polarity): Polarity => (0 - polarity) as Polarity;

/** One thing that an expression may come to: data of the request, or a record or set that the policy builds. */
type Term =
  | { readonly path: AccessPath; readonly type: ValueType }
  | { readonly fields: ReadonlyMap<string, readonly Term[]> }
  | { readonly elements: readonly Term[] };

interface Result {
  readonly terms: readonly Term[];
  /** Its truth, where the types of the request settle that. */
  readonly known?: boolean;
  readonly found: readonly Restriction[];
}

const settled = (known: boolean): Result => ({ terms: [], known, found: [] });
const negated = (result: Result): Result => ({
  ...result,
  known: result.known === undefined ? undefined : !result.known,
});

/** `&&` is decided by a false operand and `||` by a true one, and the other operands then do not matter. */
function joined(results: readonly Result[], decisive: boolean): Result {
  if (results.some(({ known }) => known === decisive)) return settled(decisive);
  if (results.every(({ known }) => known !== undefined)) return settled(!decisive);
  return { terms: [], found: results.flatMap(({ found }) => found) };
}

class RestrictionFinder {
  readonly memberships: Membership[] = [];

  constructor(
    private readonly request: RequestType,
    private readonly schema: Schema,
  ) {}

  visit(node: Expression, polarity: Polarity): Result {
    switch (node.op) {
      case "!":
        return negated(this.visit(node.operands[0], flipped(polarity)));
      case "&&":
      case "||":
        return joined(
          node.operands.map((operand) => this.visit(operand, polarity)),
          node.op === "||",
        );
      case "if-then-else": {
        const [test, whenTrue, whenFalse] = node.operands;
        const { known, found } = this.visit(test, 0);
        if (known !== undefined) return this.visit(known ? whenTrue : whenFalse, polarity);
        const branches = [whenTrue, whenFalse].map((branch) => this.visit(branch, polarity));
        return {
          terms: branches.flatMap(({ terms }) => terms),
          found: [found, ...branches.map((branch) => branch.found)].flat(),
        };
      }
      default: {
        // A Boolean that is compared, or put in a set or a record, counts both ways.
        const operands = node.operands.map((operand) => this.visit(operand, 0));
        const {
          terms = [],
          known,
          found = [],
        } = this.evaluate(
          node,
          operands.map((each) => each.terms),
        );
        if (known !== undefined) return settled(known);
        return { terms, found: [...operands.flatMap((each) => each.found), ...(polarity >= 0 ? found : [])] };
      }
    }
  }

  private evaluate(node: Expression, operands: readonly (readonly Term[])[]): Partial<Result> {
    const [left = [], right = []] = operands;
    switch (node.op) {
      case "Value":
        return { known: typeof node.value === "boolean" ? node.value : undefined };
      case "Entity":
        return { terms: [entityTerm(node.entity, node.entity.type)] };
      case "Var":
        return { terms: this.variable(node.name) };
      case "Record":
        return { terms: [{ fields: new Map(node.keys.map((key, index) => [key, operands[index] ?? []])) }] };
      case "Set":
        return { terms: [{ elements: operands.flat() }] };
      case ".":
        return { terms: left.flatMap((term) => this.attribute(term, node.attribute)) };
      case "getTag": {
        const [, key] = node.operands;
        const tag = key.op === "Value" ? String(key.value) : undefined;
        return { terms: left.flatMap((term) => this.tag(term, tag)) };
      }
      case "has":
        return this.has(left, node.path);
      case "hasTag": {
        const tagged = entitiesAmong(left).filter(
          ({ ownerType }) => this.schema.entityTypes.get(ownerType)?.tags,
        );
        return { found: tagged.map((entity) => ({ ...entity, reads: { kind: "tags" } })) };
      }
      case "is": {
        const members = entitiesAmong(left).filter(({ ownerType }) => ownerType === node.type);
        if (left.length > 0 && members.length === 0) return { known: false };
        if (node.operands[1]) return this.in(members, right);
        return { known: left.length > 0 && members.length === left.length ? true : undefined };
      }
      case "in":
        return this.in(entitiesAmong(left), right);
      case "==":
      case "!=": {
        const isEqual = areEqual(left, right);
        return { known: isEqual === undefined ? undefined : isEqual === (node.op === "==") };
      }
      case "contains": {
        const each = left.flatMap(elementsOf).map((element) => areEqual([element], right));
        return { known: each.length > 0 && each.every((isEqual) => isEqual === false) ? false : undefined };
      }
      default:
        return {};
    }
  }

  private variable(name: "principal" | "action" | "resource" | "context"): Term[] {
    const { action } = this.request;
    if (name === "action") return [entityTerm(action, action.type)];
    if (name !== "context") return [entityTerm(name, this.request[name])];
    const type = findAction(this.schema, action)?.context;
    return type ? [{ path: { root: name, steps: [] }, type }] : [];
  }

  private attribute(term: Term, name: string): readonly Term[] {
    if (!("path" in term)) return "fields" in term ? (term.fields.get(name) ?? []) : [];
    const { type } = term;
    const record = type.kind === "Entity" ? this.schema.entityTypes.get(type.name)?.shape : type;
    const declared = record?.kind === "Record" ? record.attributes.get(name) : undefined;
    return declared ? [{ path: extended(term.path, name), type: declared.type }] : [];
  }

  private tag(term: Term, tag: string | undefined): Term[] {
    const [entity] = entitiesAmong([term]);
    const type = entity && this.schema.entityTypes.get(entity.ownerType)?.tags;
    return entity && type ? [{ path: extended(entity.owner, { tag }), type }] : [];
  }

  /** A record arrives whole, so only an entity or the context can lack part of its data. */
  private has(start: readonly Term[], path: readonly string[]): Partial<Result> {
    const found: Restriction[] = [];
    let owners = start;
    for (const name of path) {
      const holders = owners.filter((term) => "fields" in term || this.attribute(term, name).length > 0);
      if (owners.length > 0 && holders.length === 0) return { known: false };
      const reads = { kind: "attribute", name } as const;
      found.push(...entitiesAmong(holders).map((entity) => ({ ...entity, reads })));
      for (const term of holders) {
        const isContext = "path" in term && term.path.root === "context" && term.path.steps.length === 0;
        if (isContext) found.push({ owner: term.path, reads });
      }
      owners = holders.flatMap((term) => this.attribute(term, name));
    }
    return { found };
  }

  /** With no terms for the group, as for a template's slot, it may be of any type. */
  private in(members: readonly EntityTerm[], group: readonly Term[]): Partial<Result> {
    const groups = entitiesAmong([...group, ...group.flatMap(elementsOf)]);
    const [action] = members.map(literalOf);
    if (members.length === 1 && action && isActionType(action.type)) {
      const targets = groups.flatMap((each) => literalOf(each) ?? []);
      const { key, ancestors } = actionLineage(action, this.schema);
      const isIn = targets.map(formatUid).some((target) => target === key || ancestors.has(target));
      // A true one settles nothing where the group is one of the branches of an `if`.
      const isExact = group.length === 1 && targets.length === groups.length && groups.length > 0;
      return { known: isExact ? isIn : undefined };
    }
    for (const { ownerType: memberType } of members) {
      if (group.length === 0) this.memberships.push({ memberType });
      for (const each of groups)
        this.memberships.push({ memberType, groupType: each.ownerType, id: literalOf(each)?.id });
    }
    const isWanted = (type: string): boolean =>
      groups.length === 0 || groups.some((each) => each.ownerType === type);
    const found = members.flatMap((member): Restriction[] => {
      const types = [...ancestorTypes(this.schema, member.ownerType)].filter(isWanted).sort();
      return types.length > 0 ? [{ ...member, reads: { kind: "ancestors", types } }] : [];
    });
    const isImpossible =
      members.length > 0 && found.length === 0 && !members.some((each) => isWanted(each.ownerType));
    return { found, known: isImpossible ? false : undefined };
  }
}

type EntityTerm = Required<Pick<Restriction, "owner" | "ownerType">>;

function entityTerm(root: AccessPath["root"], name: string): Term {
  return { path: { root, steps: [] }, type: { kind: "Entity", name } };
}

function extended({ root, steps }: AccessPath, step: AccessPath["steps"][number]): AccessPath {
  return { root, steps: [...steps, step] };
}

function entitiesAmong(terms: readonly Term[]): EntityTerm[] {
  return terms.flatMap((term) =>
    "path" in term && term.type.kind === "Entity" ? [{ owner: term.path, ownerType: term.type.name }] : [],
  );
}

function elementsOf(term: Term): readonly Term[] {
  if ("elements" in term) return term.elements;
  return "path" in term && term.type.kind === "Set" ? [{ path: term.path, type: term.type.element }] : [];
}

function literalOf({ owner: { root, steps } }: EntityTerm): EntityUid | undefined {
  return typeof root === "object" && steps.length === 0 ? root : undefined;
}

/** Known for entities of different types, and for actions. Another id may hold a Terraform value. */
function areEqual(left: readonly Term[], right: readonly Term[]): boolean | undefined {
  const [[a], [b]] = [entitiesAmong(left), entitiesAmong(right)];
  if (!a || !b || left.length > 1 || right.length > 1) return undefined;
  if (a.ownerType !== b.ownerType) return false;
  const [first, second] = [literalOf(a), literalOf(b)];
  return first && second && isActionType(first.type) ? sameUid(first, second) : undefined;
}

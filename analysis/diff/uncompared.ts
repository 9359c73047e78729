/** Finds the changes whose effect today's entities cannot show. */

import { actionsInScope } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import { type Policy, type Slot, scopeEntity } from "../../model/policies/policy-set";
import {
  type Action,
  describeType,
  findAction,
  type Schema,
  type ValueType,
} from "../../model/schema/schema";
import { type Expression, entityOf, type Variable } from "../../model/syntax/expression";
import { treeOf } from "../../model/syntax/policy-tree";
import { nameText, print } from "../../model/syntax/print";
import { quote } from "../../model/text";
import { type Edit, kindOf } from "./edits";
import type { ModelVersion } from "./model-version";

/** An edit whose effect is unknown, since the base's version cannot be judged on today's entities. */
export interface Uncompared extends Edit {
  readonly reason: string;
}

/** The reason for each such edit. `errors` are those of the base's answers. */
export function findUncompared(
  base: ModelVersion,
  { schema, templates }: Model,
  headModel: Model,
  errors: ReadonlySet<string>,
): Map<Edit, string> {
  const reasons = new Map<Edit, string>();
  const messages = [...errors];
  for (const policy of [...templates, ...base.rules.values()]) {
    const edits = base.editsTo(policy.name).filter((edit) => !reasons.has(edit));
    if (edits.length === 0) continue;
    const prefix = `${policy.name}: `;
    const error = messages.find((message) => message.startsWith(prefix))?.slice(prefix.length);
    const reason =
      findLostData(policy, schema, headModel.schema) ?? (error && `it fails on today's entities: ${error}`);
    if (reason) for (const edit of edits) reasons.set(edit, reason);
  }
  return reasons;
}

/** A policy that is as it was stops applying, with no error, once the attribute behind its `has` is gone. */
export function findStranded(base: Model, head: Model, edits: readonly Edit[]): Uncompared[] {
  const edited = new Set(edits.map(({ name }) => name));
  return [...head.policies, ...head.templates].flatMap((policy) => {
    const { name, place } = policy;
    const reason = edited.has(name) ? undefined : findLostData(policy, base.schema, head.schema);
    if (!reason || findLostData(policy, base.schema, base.schema)) return [];
    return [{ name, kind: kindOf(policy), change: "unchanged" as const, place, reason }];
  });
}

// The base is asked about today's entities and contexts, which hold only what today's schema declares. An old
// policy that reads anything else does not decide as it used to, and behind a `has` it does so without an error.

/** One type that a value could have, by each schema. */
interface Typing {
  readonly before?: ValueType;
  readonly after?: ValueType;
  /** For a context, its action if that is gone. */
  readonly goneAction?: string;
}

/** Why today's data cannot show what a policy of the base did, if it cannot. */
export function findLostData(policy: Policy, base: Schema, head: Schema): string | undefined {
  const actions = actionsInScope(policy.json, base);
  let reason: string | undefined;

  const entity = (name: string): Typing => ({
    before: { kind: "Entity", name },
    after: { kind: "Entity", name },
  });
  const variable = (name: Variable): Typing[] => {
    if (name === "principal" || name === "resource") return typesInScope(policy, name, actions).map(entity);
    if (name !== "context") return [];
    return actions.map(({ uid, context }) => {
      const after = findAction(head, uid)?.context;
      return { before: context, after, goneAction: after ? undefined : uid.id };
    });
  };
  const read = (owners: readonly Typing[], name: string | undefined, what: string): Typing[] => {
    const members = owners.map(({ before, after }) => ({
      before: memberOf(before, name, base),
      after: memberOf(after, name, head),
    }));
    const kept = members.filter(({ after }) => after);
    const { goneAction } =
      owners.find((each, index) => each.goneAction !== undefined && members[index]?.before) ?? {};
    if (goneAction !== undefined) {
      reason ??= `it read ${what} for the action ${quote(goneAction)}, and today's schema does not have that action`;
    } else if (members.some(({ before, after }) => !after && (before || kept.length === 0))) {
      reason ??= `it read ${what}, which today's schema does not have`;
    } else if (
      kept.some(({ before, after }) => before && after && describeType(before) !== describeType(after))
    ) {
      reason ??= `it read ${what}, whose type has changed`;
    }
    return kept;
  };
  const visit = (node: Expression): Typing[] => {
    const inner = node.operands.map(visit);
    const [owners = []] = inner;
    const type = node.op === "is" ? node.type : entityOf(node)?.type;
    if (type && base.entityTypes.has(type) && !head.entityTypes.has(type)) {
      reason ??= `it named the type ${type}, which today's schema does not have`;
    }
    switch (node.op) {
      case "Entity":
        return base.entityTypes.has(node.entity.type) ? [entity(node.entity.type)] : [];
      case "Var":
        return variable(node.name);
      case "if-then-else":
        return inner.slice(1).flat();
      case "Record":
        return [{ before: recordOf(node.keys, inner, "before"), after: recordOf(node.keys, inner, "after") }];
      case "hasTag":
      case "getTag":
        return read(owners, undefined, `the tags of ${print(node.operands[0])}`);
      case ".":
      case "has": {
        const path = node.op === "has" ? node.path : [node.attribute];
        const what = `${print(node.operands[0])}.${path.map(nameText).join(".")}`;
        return path.reduce((found, name) => read(found, name, what), owners);
      }
      default:
        return [];
    }
  };

  const { scope, clauses } = treeOf(policy);
  for (const part of [...Object.values(scope), ...clauses.map(({ body }) => body)]) if (part) visit(part);
  return reason;
}

/** The type of an attribute, or with no name, of the tags. */
function memberOf(
  owner: ValueType | undefined,
  name: string | undefined,
  schema: Schema,
): ValueType | undefined {
  const entityType = owner?.kind === "Entity" ? schema.entityTypes.get(owner.name) : undefined;
  if (name === undefined) return entityType?.tags;
  return (owner?.kind === "Record" ? owner : entityType?.shape)?.attributes.get(name)?.type;
}

/** A record that a policy writes out. A field that is not from the data is never lost, so any type will do. */
function recordOf(keys: readonly string[], fields: readonly Typing[][], side: "before" | "after"): ValueType {
  const typeAt = (index: number): ValueType => fields[index]?.[0]?.[side] ?? { kind: "Boolean" };
  return {
    kind: "Record",
    attributes: new Map(keys.map((key, index) => [key, { type: typeAt(index), required: true }])),
  };
}

function typesInScope({ json }: Policy, slot: Slot, actions: readonly Action[]): string[] {
  const scope = json[slot];
  if (scope.op === "is") return [scope.entity_type];
  const exact = scope.op === "==" ? scopeEntity(scope) : undefined;
  return exact ? [exact.type] : [...new Set(actions.flatMap((action) => action[`${slot}Types`]))];
}

/** Turns a logged decision back into the request that was asked, and compares an answer with the logged one. */
import { STATUS } from "../../lambda/authorizer/outcome";
import { own, type Report } from "../../model/data";
import type { Answer, Question } from "../../model/decide/decider";
import { asExtension, type CedarValue, type Entity } from "../../model/entities/entity";
import { EntityGraph } from "../../model/entities/graph";
import { checkUid, readEntity, readRecord } from "../../model/entities/read-values";
import { parseUid } from "../../model/entities/references";
import { shapeOf } from "../../model/entities/written-types";
import { CompiledPolicy, fillSlots } from "../../model/evaluate/compiled-policy";
import { parseExtension } from "../../model/evaluate/extension-values";
import type { WholeRequest } from "../../model/evaluate/runtime-values";
import type { Policy } from "../../model/policies/policy-set";
import { findAction, isAbsentSchema, type Schema } from "../../model/schema/schema";
import { treeOf } from "../../model/syntax/policy-tree";
import { quote } from "../../model/text";
import { formatUid } from "../../model/uid";
import type { LoggedDecision } from "./log-lines";

export interface LoggedRequest {
  readonly question: Question;
  readonly entities: EntityGraph;
}

/** Whether the authorizer refused the request for its token, its route or its data, so that no policy was asked. */
export function wasRefusedEarly({ reason }: LoggedDecision): boolean {
  const status = own(STATUS, reason);
  return (status === 401 || status === 403) && reason !== "denied" && reason !== "policy-error";
}

/** Says why a line cannot be replayed for lack of its inputs. Returns nothing if it has them. */
export function whyNoInputs({
  context,
  entities,
  inputsOmitted,
  reason,
}: LoggedDecision): string | undefined {
  if (context !== undefined && entities !== undefined) return undefined;
  if (inputsOmitted !== undefined) return `its inputs were ${inputsOmitted}`;
  const endedEarly = own(STATUS, reason) === 500 && reason !== "store-unavailable";
  return endedEarly ? `it ended in ${reason} before they were gathered` : "logInputs was off";
}

/**
 * The schema that logged entities are held to. A token or a route gives only some of an entity's attributes, so a line
 * may lack a required one, unless the attribute has become required since `earlier`.
 */
export function allowingPartialEntities(schema: Schema, earlier = schema): Schema {
  const entityTypes = [...schema.entityTypes].map(([name, type]) => {
    const attributes = [...type.shape.attributes].map(([key, attribute]) => {
      const before = earlier.entityTypes.get(name)?.shape.attributes;
      const required = attribute.required && before !== undefined && !before.get(key)?.required;
      return [key, { ...attribute, required }] as const;
    });
    return [name, { ...type, shape: { ...type.shape, attributes: new Map(attributes) } }] as const;
  });
  return { ...schema, entityTypes: new Map(entityTypes) };
}

/** Returns the request, or the first way in which the line does not fit the schema. */
export function readRequest(entry: LoggedDecision, schema: Schema): LoggedRequest | string {
  let problem: string | undefined;
  let subject = "";
  const report: Report = (_, message) => {
    problem ??= subject + message;
  };
  const reading = { schema, report };
  const [principal, action, resource] = [entry.principal, entry.action, entry.resource].map((text) => {
    const uid = parseUid(text ?? "");
    return uid ? checkUid(uid, [], reading) : report([], `${quote(String(text))} is not an entity`);
  });
  if (!principal || !action || !resource) return problem ?? "";
  if (!hasRequestType(schema, { principal, action, resource }))
    return `the action ${quote(action.id)} does not take a ${principal.type} and a ${resource.type}`;

  subject = "in the context, ";
  const contextType = findAction(schema, action)?.context;
  const context = readRecord(
    entry.context,
    (!isAbsentSchema(schema) && contextType) || shapeOf(entry.context),
    [],
    reading,
  );
  checkExtensions(context, report);
  if (!Array.isArray(entry.entities)) return "its entities are not a list";
  const entities: Entity[] = [];
  for (const input of entry.entities) {
    subject = `in the entity ${quote(String(input?.uid?.id))}, `;
    const entity = readEntity(input, [], reading);
    if (!entity) return problem ?? `${subject}the schema has no such type`;
    for (const values of [entity.attrs, entity.tags]) checkExtensions(values, report);
    entities.push(entity);
  }
  return (
    problem ?? {
      question: { principal, action, resource, context: context ?? {} },
      entities: new EntityGraph(entities),
    }
  );
}

export function hasRequestType(
  schema: Schema,
  { principal, action, resource }: Omit<Question, "context">,
): boolean {
  if (isAbsentSchema(schema)) return true;
  const declared = schema.actions.get(formatUid(action));
  return (
    !!declared?.principalTypes.includes(principal.type) && declared.resourceTypes.includes(resource.type)
  );
}

/** The readers of files have Cedar check these values, which would take too long for each line of a log. */
function checkExtensions(value: CedarValue | undefined, report: Report): void {
  if (typeof value !== "object") return;
  const call = asExtension(value);
  if (!call) for (const inner of Object.values(value)) checkExtensions(inner, report);
  else if (!parseExtension(call.fn, call.arg)) report([], `${quote(call.arg)} is not a valid ${call.fn}`);
}

/** The authorizer and the client deny a request if any policy fails, whatever Cedar decides. */
export const isAllowed = (answer?: Answer): boolean =>
  answer?.decision === "ALLOW" && answer.errors.length === 0;

/** The log has ids where the files have names, so this compares the outcome, and whether a forbid caused a denial. */
export function agreesWithLog(answer: Answer | undefined, entry: LoggedDecision): boolean {
  if (entry.reason === "allowed") return isAllowed(answer);
  if (entry.reason === "policy-error") return Boolean(answer?.errors.length);
  if (entry.reason !== "denied") return true;
  const isDenied = answer?.decision !== "ALLOW" && !answer?.errors.length;
  return isDenied && Boolean(answer?.by?.length) === entry.determiningPolicies.length > 0;
}

const anyLinkOf = new WeakMap<Policy, CompiledPolicy>();

/** Where the files answer otherwise than the log, finds the templates of which a run-time link would explain that. */
export function templatesThatExplain(
  entry: LoggedDecision,
  answer: Answer,
  request: WholeRequest,
  templates: readonly Policy[],
): Policy[] {
  if (entry.determiningPolicies.length === 0 || entry.decidedBy === "local" || answer.errors.length > 0)
    return [];
  const isForbidden = answer.decision === "DENY" && Boolean(answer.by?.length);
  const effect = isForbidden ? undefined : { allowed: "permit", denied: "forbid" }[entry.reason];
  return templates.filter((template) => {
    if (template.json.effect !== effect) return false;
    const policy = anyLinkOf.get(template) ?? new CompiledPolicy(fillSlots(treeOf(template), "the request"));
    anyLinkOf.set(template, policy);
    return policy.outcome(request) === "applies";
  });
}

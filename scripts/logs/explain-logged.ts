/** `avp explain --log`: finds one request in a log, and sets what was logged beside what the files answer. */
import type { Answer } from "../../model/decide/decider";
import { World } from "../../model/evaluate/runtime-values";
import type { Model } from "../../model/model";
import { count, quote } from "../../model/text";
import { CouldNotRun } from "../cli/failure";
import { type LoggedDecision, readLog } from "./log-lines";
import {
  agreesWithLog,
  allowingPartialEntities,
  type LoggedRequest,
  readRequest,
  templatesThatExplain,
  wasRefusedEarly,
  whyNoInputs,
} from "./logged-request";

export interface FoundDecision {
  readonly file: string;
  readonly line: number;
  readonly entry: LoggedDecision;
}

/** Where several lines have the id, the first with its inputs is taken. */
export function findDecision(file: string, requestId: string): FoundDecision {
  let withoutInputs: FoundDecision | undefined;
  let cutAt: number | undefined;
  let decisions = 0;
  for (const found of readLog(file)) {
    if (found.kind === "cut" && found.text.includes(requestId)) cutAt ??= found.line;
    if (found.kind !== "decision") continue;
    decisions++;
    const { line, entry } = found;
    if (entry.requestId !== requestId) continue;
    if (!whyNoInputs(entry)) return { file, line, entry };
    withoutInputs ??= { file, line, entry };
  }
  if (withoutInputs) return withoutInputs;
  if (cutAt !== undefined)
    throw new CouldNotRun(
      `${file}:${cutAt}: the line of the request ${quote(requestId)} is cut or damaged`,
      "export the log again",
    );
  throw new CouldNotRun(
    `${file} has ${count(decisions, "decision")}, and none with the requestId ${quote(requestId)}`,
    "give the requestId inside the decision's JSON, which is the gateway's id and not Lambda's",
  );
}

/** `isBase` says whether the model is that of `--base`, and not today's. */
export function requestOf(
  { file, line, entry }: FoundDecision,
  { schema }: Model,
  isBase: boolean,
): LoggedRequest {
  const subject = `${file}:${line}: the request ${quote(entry.requestId ?? "")}`;
  const lacking = whyNoInputs(entry);
  if (lacking) {
    throw new CouldNotRun(
      `${subject} (${entry.decision}, ${entry.reason}) has no inputs in the log: ${lacking}`,
      "later requests have them with logInputs: true. For this one, give its principal, action and resource, with --entities",
    );
  }
  const request = readRequest(entry, allowingPartialEntities(schema));
  if (typeof request !== "string") return request;
  throw new CouldNotRun(
    `${subject} does not fit ${isBase ? "the base's" : "today's"} schema: ${request}`,
    "give the version of that day as --base",
  );
}

export interface ComparedWithLog {
  readonly agrees: boolean;
  /** Sentences that say how the files' answer differs from the log, and the likely reason. */
  readonly notes: readonly string[];
}

interface ExplainedBy {
  readonly model: Model;
  /** The value of `--base`. */
  readonly base?: string;
  /** With `--store`, the name of each link that applications made, by its id. */
  readonly linkNames?: ReadonlyMap<string, string>;
}

export function compareWithLog(
  entry: LoggedDecision,
  { question, entities }: LoggedRequest,
  answer: Answer,
  { model, base, linkNames }: ExplainedBy,
): ComparedWithLog {
  const denial =
    answer.decision === "ALLOW" && answer.errors.length > 0
      ? ["A policy fails, so the authorizer and the client deny this request."]
      : [];
  if (agreesWithLog(answer, entry)) return { agrees: true, notes: denial };

  const request = new World(entities, model.schema).request(question);
  const templates = templatesThatExplain(entry, answer, request, model.templates).map(({ name }) => name);
  const runtimeNames = new Set(linkNames?.values());
  const link = `a link of ${templates.join(" or ")}`;
  const changed =
    base === undefined
      ? "the policies have changed since: give the version of that day as --base"
      : "the store held other policies on that day";
  let cause = `Probably ${changed}.`;
  if (templates.length > 0 && !linkNames)
    cause = `The likely reason is ${link} that an application made at run time: add --store ID. Otherwise ${changed}.`;
  else if (templates.length > 0 && !entry.determiningPolicies.some((id) => linkNames?.has(id)))
    cause = `Probably ${link} has been revoked since. Otherwise ${changed}.`;
  else if (answer.by?.length && answer.by.every((name) => runtimeNames.has(name)))
    cause = `Probably the run-time link ${answer.by.join(", ")} was made after the request.`;
  const subject = base === undefined ? "Today's policies" : `The policies of ${base}`;
  return { agrees: false, notes: [`${subject} answer otherwise than the log.`, cause, ...denial] };
}

/** The lines that stand above the explanation. */
export function describeLogged(
  { file, line, entry }: FoundDecision,
  linkNames?: ReadonlyMap<string, string>,
): string[] {
  const { requestId, route, decision, reason, determiningPolicies, detail, enforced } = entry;
  const ids = determiningPolicies.map((id) =>
    linkNames?.has(id) ? `${id}, the run-time link ${linkNames.get(id)}` : id,
  );
  const by = ids.length > 0 ? ` by ${ids.join("; ")}` : "";
  return [
    `Request ${requestId}${route ? `, ${route}` : ""} (${file}:${line})`,
    `The log says ${decision} (${reason})${by}${detail ? `: ${detail}` : ""}.`,
    ...(enforced === false && decision !== "ALLOW"
      ? ["The request went through all the same, since enforce was false."]
      : []),
    ...(wasRefusedEarly(entry) ? ["The authorizer refused it before any policy was asked."] : []),
  ];
}

export function loggedAsJson({ file, line, entry }: FoundDecision, compared?: ComparedWithLog): object {
  const { requestId, route, decision, reason, detail, determiningPolicies, enforced } = entry;
  return {
    file,
    line,
    requestId,
    route,
    decision,
    reason,
    detail,
    determiningPolicies,
    enforced,
    ...compared,
  };
}

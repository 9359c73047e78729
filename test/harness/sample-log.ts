/** A small model, the lines that its authorizer logs, and the shapes in which CloudWatch hands a log over. */
import { auditLine, type RequestFacts } from "../../lambda/authorizer/audit";
import type { Reason } from "../../lambda/authorizer/outcome";
import type { Config } from "../../model/authorizer/handler-config";
import type { CedarRecord, Entity } from "../../model/entities/entity";

export const LOG_MODEL = {
  "schema/app.cedarschema": `namespace App {
    entity Group;
    entity User in [Group] { level: Long, team: String };
    entity Doc { rank: Long, owner: User };
    action Read, Edit appliesTo { principal: User, resource: Doc, context: { from?: ipaddr, note?: String } };
  }`,
  "policies/by-level.cedar": `permit (principal, action == App::Action::"Read", resource) when { principal.level > resource.rank };`,
  "policies/owners.cedar": "permit (principal, action, resource) when { resource.owner == principal };",
  "policies/suspended.cedar": `forbid (principal in App::Group::"suspended", action, resource);`,
  "policies/share.cedar": `permit (principal == ?principal, action == App::Action::"Read", resource == ?resource);`,
};

/** With this change, a user whose level equals the document's rank gains Read. */
export const EQUAL_LEVEL_READS = {
  "policies/by-level.cedar": LOG_MODEL["policies/by-level.cedar"].replace(">", ">="),
};

export interface SampleRequest {
  readonly user?: string;
  readonly doc?: string;
  readonly level?: number;
  readonly rank?: number;
  readonly context?: CedarRecord;
  /** Ids of the policies that allowed it. By default they are what `LOG_MODEL` gives. */
  readonly allowedBy?: readonly string[];
}

const uid = (type: string, id: string) => ({ type: `App::${type}`, id });

export function sampleFacts(requestId: string, request: SampleRequest = {}): RequestFacts {
  const { user = "ann", doc = "memo", level = 2, rank = 2, context = {} } = request;
  const policyIds = [...(request.allowedBy ?? (level > rank ? ["9wYxMpljbbZQb5fcZHyJhY"] : []))];
  const [principal, resource] = [uid("User", user), uid("Doc", doc)];
  const entities: Entity[] = [
    { uid: principal, attrs: { level, team: "sales" }, parents: [uid("Group", "staff")] },
    { uid: resource, attrs: { rank, owner: { __entity: uid("User", "owner") } }, parents: [] },
  ];
  return {
    ...{ requestId, route: "GET /docs/{id}", principal, action: uid("Action", "Read"), resource },
    answer: { allowed: policyIds.length > 0, policyIds, errors: [] },
    decidedBy: "store",
    inputs: { context, entities },
  };
}

export function lineOf(
  facts: RequestFacts,
  reason: Reason = facts.answer?.allowed ? "allowed" : "denied",
  logInputs = true,
): string {
  return auditLine(facts, reason, 12.3, { logInputs, routes: {} } as Config, "authorizer");
}

export const sampleLine = (requestId: string, request?: SampleRequest): string =>
  lineOf(sampleFacts(requestId, request));

const [TIME, STREAM, INVOCATION] = ["2026-03-02T14:03:07.123Z", "2026/03/02/[$LATEST]0f3a", "8f5c1b1e-27aa"];

export const LAMBDA_LINES = [
  "INIT_START Runtime Version: nodejs:22.v29\tRuntime Version ARN: arn:aws:lambda:us-east-1::runtime:f494",
  `START RequestId: ${INVOCATION} Version: $LATEST`,
  `${TIME}\t${INVOCATION}\tERROR\tInvoke Error \t{"errorType":"Error","errorMessage":"Unauthorized","stack":["Error: Unauthorized","    at respond (/var/task/index.js:1:2)"]}`,
  `END RequestId: ${INVOCATION}`,
  `REPORT RequestId: ${INVOCATION}\tDuration: 12.41 ms\tBilled Duration: 13 ms\tMemory Size: 256 MB\t`,
];

export const eventOf = (message: string): object => ({
  ...{ logStreamName: STREAM, timestamp: 1772460187123, message: `${message}\n` },
  ...{ ingestionTime: 1772460188000, eventId: "39527183" },
});

const eachLine = (wrap: (message: string) => string) => (messages: readonly string[]) =>
  `${messages.map(wrap).join("\n")}\n`;
const parsed = (message: string): unknown => (message.startsWith("{") ? JSON.parse(message) : message);
const lambdaJson = (inner: (message: string) => unknown) =>
  eachLine((message) =>
    JSON.stringify(
      LAMBDA_LINES.includes(message)
        ? { time: TIME, type: "platform.start", record: { requestId: INVOCATION } }
        : { timestamp: TIME, level: "INFO", requestId: INVOCATION, message: inner(message) },
    ),
  );

/** Each turns the messages of a log into the text of a file. */
export const LOG_SHAPES: Record<string, (messages: readonly string[]) => string> = {
  "plain lines": eachLine(String),
  "Lambda's text format": eachLine((message) => `${TIME}\t${INVOCATION}\tINFO\t${message}`),
  "Lambda's JSON format, with text": lambdaJson(String),
  "Lambda's JSON format, with an object": lambdaJson(parsed),
  "aws logs tail": eachLine((message) => `${TIME} ${STREAM} ${message}`),
  "aws logs tail --format json": eachLine(
    (message) =>
      `${TIME} ${STREAM} ${message.startsWith("{") ? `\n${JSON.stringify(parsed(message), null, 4)}` : message}`,
  ),
  "filter-log-events": (messages) =>
    JSON.stringify({ events: messages.map(eventOf), searchedLogStreams: [] }, null, 4),
  "filter-log-events on one line": (messages) =>
    JSON.stringify({ searchedLogStreams: [], events: messages.map(eventOf), nextToken: "a]}" }),
  "filter-log-events, a document for each page": eachLine((message) =>
    JSON.stringify({ events: [eventOf(message)] }, null, 2),
  ),
  "filter-log-events --output text": eachLine(
    (message) => `EVENTS\t395\t1772460188000\t${STREAM}\t${message}\n\t1772460187123`,
  ),
  "filter-log-events --query events[].message": (messages) => JSON.stringify(messages, null, 4),
  "events as JSON lines": eachLine((message) => JSON.stringify(eventOf(message))),
  "messages as JSON strings": eachLine((message) => JSON.stringify(message)),
  "a Logs Insights export in JSON": (messages) =>
    JSON.stringify(
      messages.map((message) => ({ "@timestamp": TIME, "@message": parsed(message) })),
      null,
      4,
    ),
  "a Logs Insights export in CSV": (messages) =>
    `@timestamp,@message,@logStream\n${eachLine((message) => `${TIME},"${message.replaceAll('"', '""')}\n",${STREAM}`)(messages)}`,
  "get-query-results": (messages) => {
    const results = messages.map((value) => [
      { field: "@timestamp", value: TIME },
      { field: "@message", value },
    ]);
    return JSON.stringify(
      { queryLanguage: "CWLI", results, statistics: { recordsMatched: 1 }, status: "Complete" },
      null,
      4,
    );
  },
};

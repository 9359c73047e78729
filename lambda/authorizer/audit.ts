/** One line of JSON for each request. CloudWatch reads the same line as embedded metrics. */
import { printableJson, shorten } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { type Reason, STATUS } from "./outcome";

/** What is known of a request so far. */
export interface RequestFacts {
  route?: string;
  principal?: EntityUid;
  action?: EntityUid;
  resource?: EntityUid;
  policyIds?: readonly string[];
  entityWarnings?: readonly string[];
  detail?: string;
  /** The issuer was down, so its last keys were used. */
  staleKeys?: boolean;
  /** For the response, and never for the log. */
  forBackend?: Readonly<Record<string, unknown>>;
}

export interface AuditEntry extends RequestFacts {
  readonly reason: Reason;
  readonly requestId?: string;
  readonly latencyMs: number;
}

const COUNTS = { 200: "Allowed", 401: "Unauthenticated", 403: "Denied", 500: "Failed" } as const;

const METRICS = [
  {
    Namespace: "VerifiedPermissions/Authorizer",
    Dimensions: [["FunctionName"]],
    Metrics: [
      ...[...Object.values(COUNTS), "PolicyErrors", "EntityWarnings", "StaleKeys"].map((Name) => ({
        Name,
        Unit: "Count",
      })),
      { Name: "Latency", Unit: "Milliseconds" },
    ],
  },
];

export function auditLine(entry: AuditEntry, functionName: string): string {
  const { reason, detail, entityWarnings = [] } = entry;
  const status = STATUS[reason];
  const latencyMs = Math.round(entry.latencyMs * 100) / 100;
  const text = (uid?: EntityUid): string | null => (uid ? formatUid(uid) : null);
  return printableJson({
    requestId: entry.requestId ?? null,
    route: entry.route ?? null,
    principal: text(entry.principal),
    action: text(entry.action),
    resource: text(entry.resource),
    decision: status === 200 ? "ALLOW" : status === 500 ? "ERROR" : "DENY",
    determiningPolicies: entry.policyIds ?? [],
    reason,
    detail: detail && shorten(detail, 1000),
    entityWarnings:
      entityWarnings.length > 0 ? entityWarnings.slice(0, 10).map((each) => shorten(each, 1000)) : undefined,
    latencyMs,
    FunctionName: functionName,
    // Zeros too, so that an alarm always has data.
    ...Object.fromEntries(Object.values(COUNTS).map((name) => [name, Number(name === COUNTS[status])])),
    PolicyErrors: Number(reason === "policy-error"),
    EntityWarnings: Number(entityWarnings.length > 0),
    StaleKeys: Number(entry.staleKeys ?? false),
    Latency: latencyMs,
    _aws: { Timestamp: Date.now(), CloudWatchMetrics: METRICS },
  });
}

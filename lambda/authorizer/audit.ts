/** One line of JSON for each request. CloudWatch reads the same line as embedded metrics. */
import { type DecisionFacts, decisionEntry } from "../../client/decide/decision-log";
import { type Config, isEverUnenforced } from "../../model/authorizer/handler-config";
import { printableJson, shorten } from "../../model/text";
import { decisionOf, type Reason, STATUS } from "./outcome";

/** What is known of a request so far. */
export interface RequestFacts extends DecisionFacts {
  entityWarnings?: readonly string[];
  /** Whether the issuer was down, so that its last keys were used. */
  staleKeys?: boolean;
  /**
   * Whether the token is valid and the route has `enforce: false`, so that the request goes through whatever the
   * decision.
   */
  isUnenforced?: boolean;
  /** The token and the backend's values are never logged. */
  token?: string;
  forBackend?: Readonly<Record<string, unknown>>;
}

const COUNTS = { 200: "Allowed", 401: "Unauthenticated", 403: "Denied", 500: "Failed" } as const;

export function auditLine(
  facts: RequestFacts,
  reason: Reason,
  latencyMs: number,
  config: Config,
  functionName: string,
): string {
  const { entityWarnings = [], isUnenforced = false, token = "" } = facts;
  const status = STATUS[reason];
  const entry = decisionEntry({ ...facts, reason }, decisionOf(reason), latencyMs, config.logInputs);
  const counted = isUnenforced && status === 403 ? undefined : COUNTS[status];
  // Zeros are written too, so that an alarm always has data. CloudWatch charges for each metric, so two are written
  // only with their props.
  const counts = {
    ...Object.fromEntries(Object.values(COUNTS).map((name) => [name, Number(name === counted)])),
    PolicyErrors: Number(reason === "policy-error"),
    EntityWarnings: Number(entityWarnings.length > 0),
    StaleKeys: Number(facts.staleKeys ?? false),
    ...(isEverUnenforced(config) && { WouldDeny: Number(isUnenforced && status !== 200) }),
    ...(config.localDecisions && { LocalDecisions: Number(facts.decidedBy === "local") }),
  };
  const metrics = [
    ...Object.keys(counts).map((Name) => ({ Name, Unit: "Count" })),
    { Name: "Latency", Unit: "Milliseconds" },
  ];
  const line = printableJson({
    ...entry,
    enforced: isUnenforced ? false : undefined,
    entityWarnings:
      entityWarnings.length > 0 ? entityWarnings.slice(0, 10).map((each) => shorten(each, 1000)) : undefined,
    FunctionName: functionName,
    ...counts,
    Latency: entry.latencyMs,
    _aws: {
      Timestamp: Date.now(),
      CloudWatchMetrics: [
        { Namespace: "VerifiedPermissions/Authorizer", Dimensions: [["FunctionName"]], Metrics: metrics },
      ],
    },
  });
  // A caller may send its token a second time, in a part of the request that is logged.
  return token ? line.replaceAll(token, "[the token]") : line;
}

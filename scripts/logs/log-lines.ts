/** Finds the logged decisions among a file's records, whatever CloudWatch or an application's logger put around them. */
import type { DecisionEntry } from "../../client/decide/decision-log";
import { asText, type DataMap, isMap } from "../../model/data";
import { shorten } from "../../model/text";
import { endOfJson, readRecords } from "./log-file";

export interface LoggedDecision extends DecisionEntry {
  /** False where the authorizer let the request through whatever the decision. */
  readonly enforced?: boolean;
}

type Content =
  | { readonly kind: "decision"; readonly entry: LoggedDecision }
  | { readonly kind: "cut" | "foreign"; readonly text: string; readonly detail: string }
  /** What Lambda or an export adds to every log. */
  | { readonly kind: "framing" };

export type LogLine = Exclude<Content, { kind: "framing" }> & { readonly line: number };

const FRAMING = [
  /(^|[\s,"])((START|END|REPORT) RequestId: |XRAY TraceId: |(INIT|RESTORE)_(START|REPORT)\b|(EXTENSION|TELEMETRY|LOGS)\s+Name: )/,
  // The authorizer gives a 401 by throwing, and the sandbox logs that in this form.
  /Invoke Error: Unauthorized$/,
  // A CSV header, and the end of a CSV row whose message ended in a line break.
  /^[\w@.,;" ]*(@message|timestamp"?,"?message)[\w@.,;" ]*$|^"([,;][^{}]*)?$/,
  // What `aws logs tail --format json` puts above an event, and what `--output text` puts below one.
  /^(\d{4}-[\d:.+TZ-]+ \S+\/\S+|\d{13}|SEARCHEDLOGSTREAMS\t.*|)$/,
];

/** Text that has one of these was a decision's line, even if it is no longer JSON. */
const PART_OF_A_DECISION = /determiningPolicies|latencyMs|VerifiedPermissions\/Authorizer|\{\s*(\\*"|$)/;

/** An export wraps an event, which wraps Lambda's JSON, which wraps a logger's object. */
const MOST_WRAPPERS = 8;

/** Yields every line but Lambda's own, such as START and REPORT. */
export function* readLog(path: string): Generator<LogLine> {
  for (const { line, text, damage } of readRecords(path)) {
    const found = damage ? [{ kind: "cut", text, detail: damage } as const] : inText(text, 0);
    if (found.length === 0) yield { line, ...unreadable("foreign", text) };
    for (const content of found) if (content.kind !== "framing") yield { line, ...content };
  }
}

function unreadable<Kind>(kind: Kind, text: string): { kind: Kind; text: string; detail: string } {
  return { kind, text, detail: shorten(withoutTokens(text.slice(0, 300)).trim().replace(/\s+/g, " "), 60) };
}

/** Another program's line may hold a token, and a diff is often posted on a pull request. */
const withoutTokens = (text: string): string => text.replace(/\beyJ[\w.-]*|(?<=bearer )\S+/gi, "[a token]");

function inText(text: string, depth: number): Content[] {
  const start = text.indexOf("{");
  const whole = start < 0 ? undefined : parseJson(text.slice(start, text.lastIndexOf("}") + 1));
  const isList = text.startsWith("[") && whole === undefined;
  const value = whole ?? (isList ? parseJson(text) : undefined);
  if (value !== undefined) {
    const found = inValue(value, depth + 1);
    // CloudWatch's prefix has no quotes, so these are the remains of a line whose start was lost.
    return found.length === 0 && PART_OF_A_DECISION.test(text.slice(0, start))
      ? [unreadable("cut", text)]
      : found;
  }
  const found = start < 0 || depth > MOST_WRAPPERS ? [] : inMixedText(text, start, depth + 1);
  if (found.length > 0) return found;
  if (PART_OF_A_DECISION.test(text)) return [unreadable("cut", text)];
  return FRAMING.some((pattern) => pattern.test(text.trim())) ? [{ kind: "framing" }] : [];
}

/** Reads text whose JSON is quoted as a CSV field or a JSON string, or that has other braces beside its JSON. */
function inMixedText(text: string, start: number, depth: number): Content[] {
  if (/^\{""\w/.test(text.slice(start, start + 4))) return inText(text.replaceAll('""', '"'), depth);
  if (text.startsWith('{\\"', start)) {
    const quote = text.lastIndexOf('"', start);
    return inValue(parseJson(text.slice(quote, endOfJson(text, quote))), depth);
  }
  const found: Content[] = [];
  for (let at = text.indexOf('{"'); at >= 0; ) {
    const end = endOfJson(text, at);
    const value = end === undefined ? undefined : parseJson(text.slice(at, end));
    if (value === undefined) return [...found, unreadable("cut", text.slice(at))];
    for (const content of inValue(value, depth)) found.push(content);
    at = text.indexOf('{"', end);
  }
  return found.some(({ kind }) => kind !== "framing") ? found : [];
}

function inValue(value: unknown, depth: number): Content[] {
  if (typeof value === "string") return value.length > 13 ? inText(value, depth) : [];
  if (typeof value !== "object" || value === null || depth > MOST_WRAPPERS) return [];
  if (isMap(value) && "decision" in value && "determiningPolicies" in value && "requestId" in value)
    return [
      isWellFormed(value)
        ? { kind: "decision", entry: value }
        : unreadable("cut", `{"requestId":${JSON.stringify(value.requestId)}`),
    ];
  // These are Lambda's own records in its JSON format, and its report of the error that the authorizer throws for a 401.
  if (isMap(value) && (/^platform\./.test(asText(value.type) ?? "") || value.errorMessage === "Unauthorized"))
    return [{ kind: "framing" }];
  return Object.values(value).flatMap((inner) => inValue(inner, depth + 1));
}

function isWellFormed(value: DataMap): value is DataMap & LoggedDecision {
  const { requestId, principal, action, resource, decision, determiningPolicies, reason } = value;
  return (
    [requestId, principal, action, resource].every((each) => each === null || typeof each === "string") &&
    ["ALLOW", "DENY", "ERROR"].includes(decision as string) &&
    Array.isArray(determiningPolicies) &&
    determiningPolicies.every((id) => typeof id === "string") &&
    typeof reason === "string"
  );
}

function parseJson(text: string): unknown {
  // A failed parse is slow, and every line of a CSV export would have one.
  if (/^\{(""\w|\\)/.test(text)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Runs tables on a protected API. */

import { type CaseResult, runTables } from "../../analysis/tables/run-tables";
import type { Case, Table } from "../../analysis/tables/table";
import { backOff } from "../../client/calls/paced-calls";
import { RateLimiter } from "../../client/calls/rate-limiter";
import type { Routes } from "../../model/authorizer/handler-config";
import type { Answer, Decider, Question } from "../../model/decide/decider";
import { describePlace } from "../../model/files/source";
import { count, printable } from "../../model/text";
import { CouldNotRun } from "../cli/failure";
import { note, showProgress } from "../output/terminal";
import { type ApiRequest, isReading, requestFor } from "./api-requests";
import type { TokenOf } from "./tokens-file";

interface ApiTarget {
  readonly url: string;
  readonly routes: Routes;
  readonly tokenOf: TokenOf;
  readonly allowsWrites: boolean;
  readonly rate: number;
}

/**
 * Builds every request before sending the first, so that a missing token stops the run early. Skipped cases draw a
 * warning.
 */
export async function smokeApi(tables: readonly Table[], target: ApiTarget): Promise<CaseResult[]> {
  const url = readUrl(target.url);
  const requests = new Map<Question, ApiRequest>();
  const [unreachable, writing]: [Case[], Case[]] = [[], []];
  for (const [each, entities] of tables.flatMap((table) =>
    table.cases.map((one) => [one, table.entities] as const),
  )) {
    const request = requestFor(each, entities, target.routes);
    if (!request) unreachable.push(each);
    else if (!isReading(request) && !target.allowsWrites) writing.push(each);
    else {
      const authorization = `Bearer ${target.tokenOf(each.principal)}`;
      requests.set(each, { ...request, headers: { ...request.headers, authorization } });
    }
  }
  warnOfSkipped(unreachable, "no request to any route gives that action, resource and context");
  warnOfSkipped(writing, "methods other than GET and HEAD are sent only with --allow-writes");
  if (requests.size === 0) throw new CouldNotRun("no case can be sent, so the run would prove nothing");

  note(`Sending ${count(requests.size, "request")} to ${url}`);
  const sent = tables.map((table) => ({ ...table, cases: table.cases.filter((each) => requests.has(each)) }));
  return runTables(sent, new ApiDecider(url, requests, target.rate), showProgress("Sent"));
}

export function warnOfSkipped([first, ...rest]: readonly Case[], reason: string): void {
  if (!first) return;
  const where = printable(describePlace(first.place));
  note(`warning: skipping ${count(rest.length + 1, "case")}, from ${where}: ${reason}`);
}

function readUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username || url.password) {
    throw new CouldNotRun("--api is not the URL of an API", "give its scheme, host and stage, and no more");
  }
  if (url.protocol === "http:" && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname)) {
    throw new CouldNotRun(`${url.origin} would get the tokens in the clear`, "use https");
  }
  return url.href.replace(/\/+$/, "");
}

const CALL_MILLISECONDS = 30_000;
const THROTTLED_TRIES = 5;

/** Decides by calling a protected API. The status shows the decision, but not which policies made it. */
class ApiDecider implements Decider {
  readonly concurrency: number;
  private readonly limiter: RateLimiter;

  constructor(
    private readonly url: string,
    private readonly requests: ReadonlyMap<Question, ApiRequest>,
    requestsPerSecond: number,
  ) {
    this.limiter = new RateLimiter(requestsPerSecond);
    // A request may depend on what an earlier one wrote, so a run that writes sends one at a time.
    this.concurrency = [...requests.values()].every(isReading) ? 4 : 1;
  }

  async decide(question: Question): Promise<Answer> {
    const request = this.requests.get(question) as ApiRequest;
    const send = (): Promise<Response> => this.limiter.run(() => this.send(request));
    let response = await send();
    for (let tries = 1; response.status === 429 && tries < THROTTLED_TRIES; tries++) {
      await backOff(tries + 2);
      response = await send();
    }
    if (response.ok) return { decision: "ALLOW", errors: [] };
    const trouble = troubleWith(response);
    const errors = trouble ? [`${request.method} ${request.path} got ${response.status}: ${trouble}`] : [];
    return { decision: "DENY", errors };
  }

  private async send({ method, path, headers }: ApiRequest): Promise<Response> {
    try {
      const signal = AbortSignal.timeout(CALL_MILLISECONDS);
      const response = await fetch(this.url + path, { method, headers, redirect: "manual", signal });
      await response.body?.cancel();
      return response;
    } catch (error) {
      const { message } = ((error as Error).cause ?? error) as Error;
      throw new CouldNotRun(`could not reach ${this.url}: ${message}`, "check the URL", { cause: error });
    }
  }
}

/** Says why a failed response is not a denial. Only the authorizer's own 403 is one. */
function troubleWith({ status, headers }: Response): string | undefined {
  const type = headers.get("x-amzn-errortype") ?? "AccessDeniedException";
  if (status === 403) {
    return type.startsWith("AccessDenied") ? undefined : `${type}, so check the URL, its stage and the route`;
  }
  if (status === 401) return "the token was refused, so no policy was asked";
  if (status >= 500) return "the authorizer or the backend failed, and its log says why";
  return "that is neither an allow (2xx) nor a denial (403)";
}

import { setTimeout as sleep } from "node:timers/promises";
import type { Answer, Decider, Question } from "../../model/decide/decider";
import { CouldNotRun } from "../cli/failure";
import { type ApiRequest, isReading } from "./api-requests";

const CALL_MILLISECONDS = 30_000;
const THROTTLED_TRIES = 5;

/** Asks a protected API. It shows the decision by its status, and never the policies. */
export class ApiDecider implements Decider {
  readonly concurrency: number;
  private nextAt = 0;

  constructor(
    private readonly url: string,
    private readonly requests: ReadonlyMap<Question, ApiRequest>,
    private readonly requestsPerSecond: number,
  ) {
    // What one request changes, a later one may depend on.
    this.concurrency = [...requests.values()].every(isReading) ? 4 : 1;
  }

  async decide(question: Question): Promise<Answer> {
    const request = this.requests.get(question) as ApiRequest;
    let response = await this.send(request);
    for (let tries = 1; response.status === 429 && tries < THROTTLED_TRIES; tries++) {
      await sleep(100 * 2 ** tries);
      response = await this.send(request);
    }
    if (response.ok) return { decision: "ALLOW", errors: [] };
    const trouble = troubleWith(response);
    const errors = trouble ? [`${request.method} ${request.path} got ${response.status}: ${trouble}`] : [];
    return { decision: "DENY", errors };
  }

  private async send({ method, path, headers }: ApiRequest): Promise<Response> {
    const startAt = Math.max(Date.now(), this.nextAt);
    this.nextAt = startAt + 1000 / this.requestsPerSecond;
    await sleep(startAt - Date.now());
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

/** Only the authorizer's own 403 is a denial. */
function troubleWith({ status, headers }: Response): string | undefined {
  const type = headers.get("x-amzn-errortype") ?? "AccessDeniedException";
  if (status === 403) {
    return type.startsWith("AccessDenied") ? undefined : `${type}, so check the URL, its stage and the route`;
  }
  if (status === 401) return "the token was refused, so no policy was asked";
  if (status >= 500) return "the authorizer or the backend failed, and its log says why";
  return "that is neither an allow (2xx) nor a denial (403)";
}

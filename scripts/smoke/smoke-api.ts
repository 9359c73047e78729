import { type Result, runTables } from "../../analysis/tables/run-tables";
import type { Case, Table } from "../../analysis/tables/table";
import type { Routes } from "../../model/authorizer/handler-config";
import type { Question } from "../../model/decide/decider";
import { describePlace } from "../../model/files/source";
import { count, printable } from "../../model/text";
import { CouldNotRun } from "../cli/failure";
import { showProgress } from "../output/progress";
import { note } from "../output/terminal";
import { ApiDecider } from "./api-decider";
import { type ApiRequest, isReading, requestFor } from "./api-requests";
import type { TokenOf } from "./tokens-file";

interface ApiTarget {
  readonly url: string;
  readonly routes: Routes;
  readonly tokenOf: TokenOf;
  readonly allowsWrites: boolean;
  readonly rate: number;
}

/** Runs tables over HTTP. Nothing is sent until every request is known, and what is left out is told. */
export async function smokeApi(tables: readonly Table[], target: ApiTarget): Promise<Result[]> {
  const url = readUrl(target.url);
  const requests = new Map<Question, ApiRequest>();
  const [unreachable, writing]: [Case[], Case[]] = [[], []];
  for (const each of tables.flatMap(({ cases }) => cases)) {
    const request = requestFor(each, target.routes);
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

function warnOfSkipped([first, ...rest]: readonly Case[], reason: string): void {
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

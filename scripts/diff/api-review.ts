/** Compares the API of two versions, as far as it can be read in both, and describes the changes. */

import { type DeployFacts, deployFacts } from "../../analysis/deploy/deploy-facts";
import { findStops, type Stop } from "../../analysis/deploy/deploy-stops";
import { type ApiChange, type CallerChange, compareCallers } from "../../analysis/diff/api-changes";
import { type CallerRecord, hasOnlyRoutes, routesAlone } from "../../model/authorizer/caller-record";
import type { Routes } from "../../model/authorizer/handler-config";
import { isRouteTable } from "../../model/authorizer/read-routes";
import { parseDocument } from "../../model/files/document";
import { Findings } from "../../model/findings";
import { toPolicies } from "../../model/policies/policy-set";
import { DEFAULT_ROUTES, readApi, recordedApi, routesIn, withOtherPolicies } from "../cli/api-inputs";
import { type CommandModel, provable, reading } from "../cli/inputs";
import { joinLoadedParts } from "../cli/stack-model";
import type { BaseModel } from "./base-model";

export interface ApiReview {
  readonly callers: readonly CallerChange[];
  readonly changes: readonly ApiChange[];
  /** Why a plan would refuse to make this change in one deploy. */
  readonly stops: readonly Stop[];
  /** Sentences that say what was not compared. They hold no user text, so no format needs to escape them. */
  readonly notes: readonly string[];
}

const NOT_COMPARED =
  "The API's routes were not compared, since only one version has routes that can be read.";
const ONLY_ROUTES =
  "Of the API, only the routes were compared. For its tokens, protection and settings, pass --stack, and a stack that this release synthesized as --base.";

/** `routes` is the value of `--routes`. */
export function reviewApi(base: BaseModel, model: CommandModel, routes: string | undefined): ApiReview {
  const { head } = reading((findings) => ({ head: readApi(model, routes, findings) }));
  const [before, after, notes] = base.fileAt
    ? againstFiles(base, head)
    : againstStack(recordedApi(base.parts ?? []), head);
  const callers = compareCallers(before, after);
  const hasNewFunction = after.some(
    ({ place }) =>
      place &&
      place.turn !== "later" &&
      !before.some((old) => place.functions.includes(old.place?.functions[0] ?? "")),
  );
  return {
    callers,
    changes: callers.flatMap(({ changes }) => changes),
    stops: findStops(deployFactsOf(base, before), deployFactsOf(model, after), hasNewFunction),
    notes,
  };
}

function deployFactsOf(model: BaseModel, callers: readonly CallerRecord[]): DeployFacts {
  const authorizers = callers
    .filter(({ kind }) => kind === "authorizer")
    .map((caller) => ({ caller, model: withOtherPolicies(provable(model), caller, new Findings())[0] }));
  const deployed = model.parts ? joinLoadedParts(model.schema, model.parts.slice(0, 1)).forProofs : model;
  return deployFacts(authorizers.length > 0 ? deployed : { ...deployed, ...toPolicies([]) }, authorizers);
}

type ComparedApis = [base: readonly CallerRecord[], head: readonly CallerRecord[], notes: string[]];

/**
 * A folder or a commit has only the files of routes, so every other setting is assumed to be the same on both sides.
 */
function againstFiles(base: BaseModel, head: readonly CallerRecord[] | undefined): ComparedApis {
  const routesAt = (path: string | undefined, caller?: CallerRecord): Routes | undefined => {
    const [source, findings] = [path === undefined ? undefined : base.fileAt?.(path), new Findings()];
    const document = source && parseDocument(source, findings);
    if (!source || !document || !isRouteTable(document.value, base.schema)) return undefined;
    // The base's routes are not checked against today's token sources or caching, which they need not fit.
    const routes = routesIn(
      source,
      base.schema,
      caller && { ...caller, sources: [], settings: {} },
      findings,
    );
    return findings.errorCount === 0 ? routes : undefined;
  };
  if (!head) return [[], [], routesAt(DEFAULT_ROUTES) ? [NOT_COMPARED] : []];
  const found = head.map((caller) =>
    caller.kind === "authorizer" ? routesAt(caller.routesFile, caller) : caller.routes,
  );
  const notes = [
    ...(found.includes(undefined) ? [NOT_COMPARED] : []),
    ...(head.every(hasOnlyRoutes) || !found.some(Boolean) ? [] : [ONLY_ROUTES]),
  ];
  return [head.map((caller, index) => ({ ...caller, routes: found[index] ?? caller.routes })), head, notes];
}

function againstStack(
  base: readonly CallerRecord[] | undefined,
  head: readonly CallerRecord[] | undefined,
): ComparedApis {
  const authorizers = [base, head].map((side) => side?.filter(({ kind }) => kind === "authorizer") ?? []);
  if (base && head && ![...base, ...head].some(hasOnlyRoutes)) return [base, head, []];
  if (authorizers.every(({ length }) => length === 0)) return [[], [], base ? [] : [NOT_COMPARED]];
  const [before = [], after = []] = authorizers.map((side) =>
    side.map(({ routes }) => routesAlone("", routes)),
  );
  return before.length === 1 && after.length === 1
    ? [before, after, [ONLY_ROUTES]]
    : [[], [], [NOT_COMPARED]];
}

export function describeApiChange(
  { route, field, change, before, after, construct }: ApiChange,
  quote: (text: string) => string,
): string {
  const value = (data: unknown): string => quote(typeof data === "string" ? data : JSON.stringify(data));
  const what = {
    added: `was added: ${value(after)}`,
    removed: `was removed: ${value(before)}`,
    changed: `was ${value(before)}, and is now ${value(after)}`,
  }[change];
  return `${[construct, route].flatMap((each) => (each ? `${quote(each)}: ` : [])).join("")}${quote(field)} ${what}`;
}

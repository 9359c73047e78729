/** Finds the API that goes with a model: the authorizers of its stack, or else a file of routes. */

import { existsSync } from "node:fs";
import { Option } from "commander";
import { type CallerRecord, routesAlone } from "../../model/authorizer/caller-record";
import { checkRoutes } from "../../model/authorizer/check-routes";
import type { Routes } from "../../model/authorizer/handler-config";
import { isRouteTable, readRoutes } from "../../model/authorizer/read-routes";
import { parseDocument, reporter } from "../../model/files/document";
import { readSource } from "../../model/files/read-text";
import type { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { fillPolicies } from "../../model/policies/fill-values";
import { loadPolicies } from "../../model/policies/load-policies";
import { joinPolicies, type Policies } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { zippedRoutes } from "../aws/stacks";
import { CouldNotRun } from "./failure";
import { isSamePath, type LoadedStorePart, readableStacks } from "./stack-model";

export const DEFAULT_ROUTES = "routes.yaml";

export const routesOption = (): Option =>
  new Option(
    "--routes <file>",
    `the API's routes (default: ${DEFAULT_ROUTES} if there is one, or the stack's own)`,
  );

/**
 * Reads the store's authorizers and identity source, or returns nothing if no routes can be read. `given` is the value
 * of `--routes`.
 */
export function readApi(
  { schema, parts }: { readonly schema: Schema; readonly parts?: readonly LoadedStorePart[] },
  given: string | undefined,
  findings: Findings,
): CallerRecord[] | undefined {
  const recorded = parts && recordedApi(parts);
  const authorizers = recorded?.filter(({ kind }) => kind === "authorizer") ?? [];
  if (recorded && (given === undefined || authorizers.length > 0)) {
    const named =
      authorizers.length === 1
        ? authorizers
        : authorizers.filter(({ routesFile }) => isSamePath(routesFile, given ?? ""));
    if (given !== undefined && named.length === 0)
      throw new CouldNotRun(
        `the store has several authorizers, and none takes its routes from ${given}`,
        "leave out --routes",
      );
    return recorded.map((caller) => {
      const routesFile = (named.includes(caller) && given) || caller.routesFile;
      const source = routesFile === undefined ? undefined : readSource(routesFile, findings);
      return source ? { ...caller, routesFile, routes: routesIn(source, schema, caller, findings) } : caller;
    });
  }
  const source = given === undefined ? foundRoutes(schema, findings) : readSource(given, findings);
  if (!source) return undefined;
  // `acceptGaps` is set in the app's code, so it is taken from any synthesized stack that uses this file of routes.
  const acceptGaps = readableStacks()
    .flatMap(({ stores }) => stores.flatMap(({ callers = [] }) => callers))
    .flatMap((caller) => (isSamePath(caller.routesFile, source.path) ? caller.acceptGaps : []));
  return [
    ...(recorded ?? []),
    {
      ...routesAlone(source.path, routesIn(source, schema, undefined, findings)),
      routesFile: source.path,
      acceptGaps,
    },
  ];
}

/**
 * Returns the authorizers and identity sources that synth recorded. An earlier release recorded none, so its routes
 * are read from the function's zip, if the stack has just one store and one authorizer.
 */
export function recordedApi(parts: readonly LoadedStorePart[]): CallerRecord[] | undefined {
  if (parts.every(({ record }) => record.callers)) return parts.flatMap(({ record }) => record.callers ?? []);
  const [only, second] = parts.flatMap(({ stack }) => zippedRoutes(stack));
  if (!only) return [];
  return second || parts.some(({ stack }) => stack.stores.length > 1)
    ? undefined
    : [routesAlone(only.name, only.routes)];
}

/** Loads an authorizer's `otherPolicies`. Returns the model with them added, and also those policies on their own. */
export function withOtherPolicies(
  model: Model,
  { otherPolicies }: CallerRecord,
  findings: Findings,
): [Model, Policies] {
  const others = fillPolicies(
    loadPolicies({ policies: otherPolicies }, model.schema, findings),
    model.values,
  );
  return [{ ...model, ...joinPolicies([model, others]) }, others];
}

/** Reads and checks a file of routes. With no `caller`, it assumes the authorizer settings that allow the most. */
export function routesIn(
  source: Source,
  schema: Schema,
  caller: CallerRecord | undefined,
  findings: Findings,
): Routes {
  const document = parseDocument(source, findings);
  if (!document) return {};
  const reading = { schema, report: reporter(document, findings) };
  const setup = {
    principals: caller?.sources.map(({ principal }) => principal) ?? [],
    loadsEntities: caller?.loadsEntities ?? true,
    isCached: Number(caller?.settings.cacheSeconds) > 0,
  };
  return checkRoutes(readRoutes(document.value, reading), setup, reading);
}

const STARTS_A_ROUTE = /^\s*["']?(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|ANY) \/.*:/m;

/**
 * Many frameworks have a routes.yaml. So one that the user did not name is used only if it is plainly for this model.
 */
function foundRoutes(schema: Schema, findings: Findings): Source | undefined {
  const source = existsSync(DEFAULT_ROUTES) ? readSource(DEFAULT_ROUTES, new Findings()) : undefined;
  if (!source) return undefined;
  const document = parseDocument(source, new Findings());
  const hasRoutes = STARTS_A_ROUTE.test(source.text);
  const isOurs = document
    ? isRouteTable(document.value, schema)
    : hasRoutes && /\baction:/.test(source.text) && /\bresource:/.test(source.text);
  if (isOurs) return source;
  if (hasRoutes)
    findings.warning(
      source.at(0),
      "no route here names an action or a type of the schema, so the file is left out",
      `if it is this model's, pass --routes ${DEFAULT_ROUTES} to see why`,
    );
  return undefined;
}

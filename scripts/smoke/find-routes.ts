/** Finds the route table of the API under test. */
import { existsSync } from "node:fs";
import type { Routes } from "../../model/authorizer/handler-config";
import { readRoutes } from "../../model/authorizer/read-routes";
import { distinct } from "../../model/collections";
import { canonical } from "../../model/entities/entity";
import { readDocument, reporter } from "../../model/files/document";
import type { Schema } from "../../model/schema/schema";
import { findStack, type Stack, zippedRoutes } from "../aws/stacks";
import { readDeployed } from "../aws/terraform-state";
import { DEFAULT_ROUTES } from "../cli/api-inputs";
import { CouldNotRun } from "../cli/failure";
import { reading } from "../cli/inputs";

const HINT = "pass --routes FILE, or run cdktf synth and choose the authorizer's stack with --stack NAME";

export function findRoutes(
  schema: Schema,
  { routes, stack, api = "" }: { routes?: string; stack?: string; api?: string },
): Routes {
  const path = routes ?? (stack === undefined && existsSync(DEFAULT_ROUTES) ? DEFAULT_ROUTES : undefined);
  if (path === undefined) return routesOfStack(stackOrExplain(stack), api);
  return reading((findings) => {
    const file = readDocument(path, findings);
    return file && readRoutes(file.value, { schema, report: reporter(file, findings) });
  });
}

function routesOfStack(stack: Stack, url: string): Routes {
  const all = zippedRoutes(stack);
  if (all.length === 0) throw new CouldNotRun(`the stack ${stack.name} has no authorizer`, HINT);
  const behindApi = all.length > 1 ? functionsBehind(stack, url) : [];
  const ours = behindApi.length > 0 ? all.filter(({ name }) => behindApi.includes(name)) : all;
  const entries = distinct(
    ours.flatMap(({ routes }) => Object.entries(routes)),
    canonical,
  );
  const [disputed] =
    entries.find(([key], index) => entries.findIndex(([other]) => other === key) < index) ?? [];
  if (disputed === undefined) return Object.fromEntries(entries);
  throw new CouldNotRun(
    `the authorizers of the stack ${stack.name} differ on the route ${disputed}, and its state does not say which of them protects this URL`,
    "pass --routes FILE, or the API's own execute-api URL",
  );
}

/**
 * Names the authorizer functions of the API at this URL. An execute-api URL holds the API's id, but a custom domain
 * does not.
 */
function functionsBehind(stack: Stack, url: string): string[] {
  try {
    return readDeployed(stack)
      .authorizers.filter(
        ({ apiId, endpoint }) =>
          url.split(/[./]/).includes(apiId) || (endpoint && `${url}/`.startsWith(`${endpoint}/`)),
      )
      .flatMap(({ functions }) => functions);
  } catch (error) {
    if (error instanceof CouldNotRun) return [];
    throw error;
  }
}

function stackOrExplain(wanted: string | undefined): Stack {
  try {
    return findStack(wanted);
  } catch (cause) {
    if (!(cause instanceof CouldNotRun) || wanted !== undefined) throw cause;
    throw new CouldNotRun(`there is no ${DEFAULT_ROUTES}, and ${cause.message}`, HINT, { cause });
  }
}

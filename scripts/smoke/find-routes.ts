/** Finds the route table of the API under test. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { CONFIG_FILE, type Config, type Routes } from "../../model/authorizer/handler-config";
import { readRoutes } from "../../model/authorizer/read-routes";
import { readDocument, reporter } from "../../model/files/document";
import type { Schema } from "../../model/schema/schema";
import { findStack } from "../aws/stacks";
import { CouldNotRun } from "../cli/failure";
import { reading } from "../cli/inputs";

export const DEFAULT_ROUTES = "routes.yaml";

const HINT = "pass --routes FILE, or run cdktf synth and choose the authorizer's stack with --stack NAME";

export function findRoutes(schema: Schema, { routes, stack }: { routes?: string; stack?: string }): Routes {
  const path = routes ?? (stack === undefined && existsSync(DEFAULT_ROUTES) ? DEFAULT_ROUTES : undefined);
  if (path === undefined) return routesOfStack(stack);
  return reading((findings) => {
    const file = readDocument(path, findings);
    return file && readRoutes(file.value, { schema, report: reporter(file, findings) });
  });
}

/** Synth puts the routes in the function's zip. */
function routesOfStack(wanted: string | undefined): Routes {
  const { name, folder } = stackOrExplain(wanted);
  const { resource } = JSON.parse(readFileSync(join(folder, "cdk.tf.json"), "utf8"));
  const functions: { filename?: string }[] = Object.values(resource?.aws_lambda_function ?? {});
  const configs = functions.flatMap(({ filename = "" }): Config[] => {
    if (!/^assets\/\w+\/\w+\.zip$/.test(filename)) return [];
    const files = unzipSync(readFileSync(join(folder, filename)), {
      filter: (file) => file.name === CONFIG_FILE,
    });
    return Object.values(files).map((bytes) => JSON.parse(Buffer.from(bytes).toString()));
  });
  const [config, another] = configs;
  if (config && !another) return config.routes;
  throw new CouldNotRun(`the stack ${name} has ${config ? "several authorizers" : "no authorizer"}`, HINT);
}

function stackOrExplain(wanted: string | undefined): ReturnType<typeof findStack> {
  try {
    return findStack(wanted);
  } catch (cause) {
    if (!(cause instanceof CouldNotRun) || wanted !== undefined) throw cause;
    throw new CouldNotRun(`there is no ${DEFAULT_ROUTES}, and ${cause.message}`, HINT, { cause });
  }
}

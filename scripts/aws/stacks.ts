/** Finds the stacks that cdktf has synthesized for the project in the current folder. */

import { existsSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { unzipSync } from "fflate";
import { CONFIG_FILE, type Config, type Routes } from "../../model/authorizer/handler-config";
import { type DataMap, isMap } from "../../model/data";
import { portableRelative } from "../../model/files/discover";
import { decodeRecord, STORE_RECORDS_KEY, type StoreRecord } from "../../model/stack-record";
import { quote, suggest } from "../../model/text";
import { CouldNotRun } from "../cli/failure";

export const STACK_FILE = "cdk.tf.json";

export interface Stack {
  readonly name: string;
  readonly folder: string;
  /** The path of the stack's cdk.tf.json. */
  readonly file: string;
  readonly stores: readonly StoreRecord[];
  /** The region of the stack's AWS providers, if they all name the same one as plain text. */
  readonly region?: string;
}

/**
 * Finds a stack by its name, its folder or the construct path of its store. With no name, takes the only stack that
 * has a store.
 */
export function findStack(wanted: string | undefined): Stack {
  const folder = wanted?.replace(/cdk\.tf\.json$/, "");
  if (folder !== undefined && existsSync(join(folder, STACK_FILE))) return readStack(resolve(folder));
  const stacks = synthesizedStacks();
  const names = stacks.map(({ name }) => name);
  if (stacks.length === 0) {
    throw new CouldNotRun(
      "no synthesized stack was found here",
      wanted === undefined ? "run cdktf deploy first, or pass --store ID" : "run cdktf synth first",
    );
  }
  const owners = stacks.filter(({ stores }) => stores.some(({ isOwner }) => isOwner));
  const [found, second] = wanted
    ? stacks.filter(({ name, stores }) => name === wanted || stores.some(({ path }) => path === wanted))
    : owners.length > 0
      ? owners
      : stacks;
  if (found && !second) return found;
  if (wanted)
    throw new CouldNotRun(`there is no synthesized stack called ${quote(wanted)}`, suggest(wanted, names));
  throw new CouldNotRun(`there are several stacks: ${names.join(", ")}`, "choose one with --stack NAME");
}

/** Returns this stack, followed by the other stacks of the same app. */
export function stacksOfApp(stack: Stack): Stack[] {
  const others = stacksIn(resolve(stack.folder, "../..")).filter(({ name }) => name !== stack.name);
  return [stack, ...others];
}

export function synthesizedStacks(): Stack[] {
  // Only cdktf's own command heeds CDKTF_OUTPUT. An app that is run directly writes to the usual folder.
  const outputs = [
    process.env.CDKTF_OUTPUT ?? [],
    String(readJson("cdktf.json").output ?? "cdktf.out"),
  ].flat();
  return outputs.map(stacksIn).find((found) => found.length > 0) ?? [];
}

function stacksIn(output: string): Stack[] {
  return Object.keys(at(readJson(join(output, "manifest.json")), "stacks")).map((name) =>
    readStack(resolve(output, "stacks", name)),
  );
}

function readStack(folder: string): Stack {
  const config = readJson(join(folder, STACK_FILE));
  const records = Object.values(at(config, "//", "metadata", STORE_RECORDS_KEY));
  const regions = new Set([at(config, "provider").aws].flat().map((provider) => at(provider).region));
  const [region] = regions;
  return {
    name: basename(folder),
    folder,
    file: portableRelative(".", join(folder, STACK_FILE)),
    stores: records.map((record) => withPathsFromHere(decodeRecord(String(record)), folder)),
    region: regions.size === 1 && typeof region === "string" && /^[\w-]+$/.test(region) ? region : undefined,
  };
}

/** A record's paths are relative to the folder that its app ran in. This makes them relative to the current folder. */
function withPathsFromHere(record: StoreRecord, folder: string): StoreRecord {
  const paths = (["schema", "policies", "links", "invariants"] as const).flatMap((key) =>
    record[key] === undefined ? [] : [[key, record[key]] as const],
  );
  const project = resolve(folder, record.appFolder ?? "../../..");
  const isProject =
    record.appFolder !== undefined ||
    existsSync(join(project, "cdktf.json")) ||
    !paths.some(([, path]) => existsSync(path));
  if (!isProject || !paths.some(([, path]) => existsSync(resolve(project, path)))) return record;
  const here = (path?: string): string | undefined =>
    path && (portableRelative(".", resolve(project, path)) || ".");
  return {
    ...record,
    ...Object.fromEntries(paths.map(([key, path]) => [key, here(path)])),
    callers: record.callers?.map((each) => ({
      ...each,
      routesFile: here(each.routesFile),
      otherPolicies: here(each.otherPolicies),
    })),
  };
}

function at(value: unknown, ...path: string[]): DataMap {
  const found = path.reduce((inner, key) => (isMap(inner) ? inner[key] : undefined), value);
  return isMap(found) ? found : {};
}

function readJson(path: string): DataMap {
  try {
    return existsSync(path) ? at(JSON.parse(readFileSync(path, "utf8"))) : {};
  } catch (cause) {
    throw new CouldNotRun(`could not read ${path}: ${(cause as Error).message}`, "run cdktf synth again", {
      cause,
    });
  }
}

/** The routes that synth put in the zip of each authorizer's function, by the function's name in the stack. */
export function zippedRoutes(stack: Stack): { name: string; routes: Routes }[] {
  return Object.entries(at(readJson(stack.file), "resource", "aws_lambda_function")).flatMap(
    ([name, body]) => {
      const filename = String(at(body).filename).replace(/^\$\{path\.module\}\//, "");
      if (!/^assets\/\w+\/\w+\.zip$/.test(filename)) return [];
      const files = unzipSync(readFileSync(join(stack.folder, filename)), {
        filter: (file) => file.name === CONFIG_FILE,
      });
      return Object.values(files).map((bytes) => ({
        name,
        routes: (JSON.parse(Buffer.from(bytes).toString()) as Config).routes,
      }));
    },
  );
}

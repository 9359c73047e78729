import { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import type { Command } from "commander";
import type { StoreRecord } from "../../model/stack-record";
import { quote } from "../../model/text";
import { CouldNotRun } from "../cli/failure";
import { deployedStores } from "./deployed";
import { findStack, type Stack } from "./stacks";
import { StoreApi } from "./store-api";

export interface StoreFlags {
  readonly store?: string;
  readonly stack?: string;
}

export interface Target {
  readonly api: StoreApi;
  /** What the stack declares for the store, where the command was led to a stack. */
  readonly record?: StoreRecord;
}

export function withStoreOptions(command: Command): Command {
  return command
    .option("--store <id>", "the store's id or ARN (default: the one that the stack has deployed)")
    .option("--stack <name>", "the synthesized stack, by name or folder (default: the only one)");
}

/** Runs `use` on the store that the flags lead to. */
export async function withStore<Result>(
  flags: StoreFlags & { readonly rate?: number },
  use: (target: Target) => Promise<Result>,
): Promise<Result> {
  const given = flags.store === undefined ? undefined : toStoreId(flags.store);
  const stack = given === undefined || flags.stack !== undefined ? findStack(flags.stack) : undefined;
  const { id, record } = stack ? await chooseStore(stack, given) : { id: given ?? "", record: undefined };
  const api = new StoreApi(
    new VerifiedPermissionsClient({ region: stack?.region, maxAttempts: 1 }),
    id,
    flags.rate,
  );
  try {
    return await use({ api, record });
  } finally {
    api.close();
  }
}

function toStoreId(text: string): string {
  const id = text.trim().replace(/^arn:[^/]*:policy-store\//, "");
  if (/^[\w/-]{1,200}$/.test(id)) return id;
  throw new CouldNotRun(`${quote(text)} is not a store id`, "cdktf output and the console both show it");
}

async function chooseStore(stack: Stack, given?: string): Promise<{ id: string; record?: StoreRecord }> {
  const [only, another] = stack.stores;
  if (given !== undefined && !another) return { id: given, record: only };
  const deployed = await deployedStores(stack);
  const [found, second] = deployed.filter(({ id }) => given === undefined || id === given);
  if (!found) {
    const what = given === undefined ? "no policy store" : `no store with the id ${given}`;
    throw new CouldNotRun(
      `the stack ${stack.name} has deployed ${what}`,
      "run cdktf deploy, or pass --store ID alone",
    );
  }
  if (deployed.some(({ id }) => id !== found.id) && second && given === undefined) {
    const list = deployed.map(({ id, logicalId }) => `${id} (${logicalId})`).join(", ");
    throw new CouldNotRun(
      `the stack ${stack.name} has several stores: ${list}`,
      "choose one with --store ID",
    );
  }
  return { id: found.id, record: stack.stores.find(({ logicalId }) => logicalId === found.logicalId) };
}

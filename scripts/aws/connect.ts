import { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import type { Command } from "commander";
import type { StoreApi } from "../../client/calls/store-api";
import { SERVICE_ID } from "../../model/service-rules";
import type { StoreRecord } from "../../model/stack-record";
import { quote } from "../../model/text";
import { CouldNotRun } from "../cli/failure";
import { storeApi } from "./aws-calls";
import { findStack, type Stack, stacksOfApp } from "./stacks";
import { type DeployedState, readDeployed } from "./terraform-state";

export interface StoreFlags {
  readonly store?: string;
  readonly stack?: string;
}

/** A live store. If the flags led to a stack, this also has what that stack declares and has deployed. */
export interface ConnectedStore {
  readonly api: StoreApi;
  /** What the stack declares for the store. */
  readonly record?: StoreRecord;
  /** What the app's other constructs add to the same store. */
  readonly related: readonly StoreRecord[];
  /** What the stack's Terraform state holds. */
  readonly deployed: DeployedState;
}

const NOTHING_DEPLOYED: DeployedState = {
  stores: [],
  names: new Map(),
  texts: new Map(),
  identitySources: new Map(),
  values: {},
  authorizers: [],
};

export function withStoreOptions(command: Command): Command {
  return command.option(
    "--store <id>",
    "the store's id or ARN (default: the one that --stack, or the only stack, has deployed)",
  );
}

/** Finds the store from `--store` or `--stack`, runs `use` on it, and closes the connection. */
export async function withStore<Result>(
  flags: StoreFlags & { readonly rate?: number },
  use: (target: ConnectedStore) => Promise<Result>,
): Promise<Result> {
  const given = flags.store === undefined ? undefined : toStoreId(flags.store);
  const stack = given === undefined || flags.stack !== undefined ? findStack(flags.stack) : undefined;
  const { id, ...known } = stack
    ? lookInStack(stack, given, flags.stack)
    : { id: given ?? "", related: [], deployed: NOTHING_DEPLOYED };
  const client = new VerifiedPermissionsClient({
    region: stack?.region ?? regionOfEnvironment(),
    maxAttempts: 1,
  });
  const closing = new AbortController();
  try {
    return await use({ api: storeApi(client, id, flags.rate, closing.signal), ...known });
  } finally {
    closing.abort();
    client.destroy();
  }
}

/** Terraform and the AWS CLI also take AWS_DEFAULT_REGION, and the SDK does not. */
export function regionOfEnvironment(): string | undefined {
  return process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || undefined;
}

function toStoreId(text: string): string {
  const id = text.trim().replace(/^arn:[^/]*:policy-store\//, "");
  if (SERVICE_ID.test(id)) return id;
  throw new CouldNotRun(`${quote(text)} is not a store id`, "cdktf output and the console both show it");
}

function lookInStack(
  stack: Stack,
  given?: string,
  wanted?: string,
): Omit<ConnectedStore, "api"> & { id: string } {
  const named = stack.stores.find(({ path }) => path === wanted);
  const only = stack.stores.length === 1 ? stack.stores[0] : undefined;
  let deployed = NOTHING_DEPLOYED;
  try {
    deployed = readDeployed(stack);
  } catch (error) {
    // The user may have no access to the state. It can be done without if the id was given and the stack has one
    // store.
    if (given === undefined || !only) throw error;
  }
  const candidates = deployed.stores.filter(
    ({ id, logicalId }) => (given ?? id) === id && (named?.logicalId ?? logicalId) === logicalId,
  );
  const id = candidates[0]?.id ?? (only && given);
  if (id === undefined) {
    const what = given === undefined ? "no policy store" : `no store with the id ${given}`;
    throw new CouldNotRun(
      `the stack ${stack.name} has deployed ${what}`,
      "run cdktf deploy, or pass --store ID alone",
    );
  }
  if (candidates.some((each) => each.id !== id)) {
    const list = candidates.map((each) => `${each.id} (${each.logicalId})`).join(", ");
    throw new CouldNotRun(
      `the stack ${stack.name} has several stores: ${list}`,
      "add --store ID to --stack NAME",
    );
  }
  const record = only ?? stack.stores.find(({ logicalId }) => logicalId === candidates[0]?.logicalId);
  const related = stacksOfApp(stack)
    .flatMap(({ stores }) => stores)
    .filter(({ path, store }) => path !== record?.path && store && [record?.store, id].includes(store));
  return { id, record, related, deployed };
}

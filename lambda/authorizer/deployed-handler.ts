/** Connects the handler to what its function has: the config in the zip, the environment, and AWS. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import type { EntityResolver } from "../../client/entities/stored-entity";
import { tableResolver } from "../../client/entities/table-items";
import { CONFIG_FILE, type Config, FORMAT_MARK, type Settings } from "../../model/authorizer/handler-config";
import type { Services } from "./authorize-request";
import { type AuthorizerHandler, buildHandler } from "./handler";
import { httpsFetch } from "./signing-keys";

export interface HandlerOptions {
  /**
   * Loads an entity from wherever you keep them.
   * @default - reads the construct's `entityTable`
   */
  readonly resolve?: EntityResolver;
  /**
   * The SDK client with which to ask the store.
   * @default - a client for the function's own region and role
   */
  readonly client?: Pick<VerifiedPermissionsClient, "send">;
}

/** @internal */
export function deployedHandler(
  { resolve, client }: HandlerOptions,
  localDecisions?: Services["localDecisions"],
): AuthorizerHandler {
  const { LAMBDA_TASK_ROOT: root, POLICY_STORE_ID, ENTITY_TABLE } = process.env;
  if (!root || !POLICY_STORE_ID) {
    // The format mark is part of this message so that minifying keeps it in the bundle, where synth looks for it.
    throw new Error(
      `This handler runs only in the function of an Authorizer: pass its bundle as handlerFile. It reads ${FORMAT_MARK}.`,
    );
  }
  const config: Config = JSON.parse(readFileSync(join(root, CONFIG_FILE), "utf8"));
  const settings: Settings = { ...process.env, POLICY_STORE_ID };
  const services = {
    store: client ?? new VerifiedPermissionsClient(),
    resolve:
      resolve ??
      (ENTITY_TABLE ? tableResolver(new DynamoDBClient(), GetItemCommand, ENTITY_TABLE) : noSource),
    fetch: httpsFetch,
    localDecisions,
  };
  // Lambda puts a prefix before what goes through `console`, and metrics must be bare JSON.
  return buildHandler(config, settings, services, (line) => process.stdout.write(`${line}\n`));
}

function noSource(): never {
  throw new Error("give createHandler a resolve function, or the Authorizer an entityTable");
}

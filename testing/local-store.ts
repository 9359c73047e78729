/** A policy store in this process. The real SDK talks to it, with no socket in between. */
import { Readable } from "node:stream";
import type { Model } from "../model/model";
import { quote, suggest } from "../model/text";
import { sandboxClient } from "../sandbox/account";
import { Inventory } from "../sandbox/inventory";
import { Issuer } from "../sandbox/issuer";
import { serveVerifiedPermissions } from "../sandbox/service/http";
import { seedStore } from "../sandbox/service/seed-store";
import { Service } from "../sandbox/service/service";
import { reading, readModel } from "../scripts/cli/inputs";
import { type ModelOptions, toFlags } from "./model-options";

export interface LocalStore {
  /**
   * Pass these to `new AuthorizationClient(…)`. The `sdk` is a `VerifiedPermissionsClient`, so it takes other calls
   * too.
   */
  readonly clientOptions: {
    readonly policyStoreId: string;
    readonly schema: Readonly<Record<string, unknown>>;
    readonly sdk: { send(command: never): Promise<unknown> };
  };
  /** The id of the template with this name, for `grant`. Throws if there is none. */
  templateId(name: string): string;
  /** The id of the policy or link with this name, as an answer's `policyIds` has it. Throws if there is none. */
  policyId(name: string): string;
}

/** Creates a store in this process with the model in it. It opens no socket, so there is nothing to stop. */
export async function localStore(options: ModelOptions = {}): Promise<LocalStore> {
  const flags = toFlags(options);
  const model: Model = reading((findings) => readModel(flags, findings));
  const inventory = new Inventory();
  const service = new Service(
    { quotas: flags.quota, recordCalls: false },
    { inventory, issuer: new Issuer(inventory) },
  );
  const { policyStoreId, policyIds, templateIds } = await seedStore(service, model, {
    validation: flags.validation,
  });
  return {
    clientOptions: { policyStoreId, schema: model.schema.json, sdk: clientOf(service) },
    templateId: (name) => idOf(name, templateIds, "template"),
    policyId: (name) => idOf(name, policyIds, "policy or link"),
  };
}

function clientOf(service: Service): LocalStore["clientOptions"]["sdk"] {
  const serve = serveVerifiedPermissions(service);
  const handle = async (request: { headers: Record<string, string>; body: string | Uint8Array }) => {
    const { headers, body: sent } = request;
    const body =
      typeof sent === "string"
        ? Buffer.from(sent)
        : Buffer.from(sent.buffer, sent.byteOffset, sent.byteLength);
    const reply = await serve({ method: "POST", url: "/", headers, headerLines: [], body });
    const stream = Readable.from([Buffer.from(reply.body)]);
    return { response: { statusCode: reply.status, headers: reply.headers, body: stream } };
  };
  return sandboxClient("http://127.0.0.1", { requestHandler: { handle } });
}

function idOf(name: string, ids: ReadonlyMap<string, string>, kind: string): string {
  const id = ids.get(name);
  if (id !== undefined) return id;
  throw new Error(
    `The store has no ${kind} called ${quote(name)}: ${suggest(name, ids.keys()) ?? "it has none"}`,
  );
}

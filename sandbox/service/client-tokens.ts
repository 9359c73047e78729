import { isDeepStrictEqual } from "node:util";
import type { DataMap } from "../../model/data";
import type { Operation } from "./operation";
import { conflict } from "./service-errors";

/** Makes a repeated create harmless. The service forgets a token after 8 hours; a sandbox never does. */
export class ClientTokens {
  private readonly seen = new Map<string, { readonly input: DataMap; readonly reply: object }>();

  once(scope: string, { creates }: Operation, input: DataMap, run: () => object): object {
    if (!creates || typeof input.clientToken !== "string") return run();
    const key = `${scope} ${input.clientToken}`;
    const first = this.seen.get(key) ?? { input, reply: run() };
    this.seen.set(key, first);
    if (first.input === input || isDeepStrictEqual(first.input, input)) return first.reply;
    const id = String((first.reply as DataMap)[creates.idMember]);
    throw conflict("This client token was used with other parameters", creates.type, id);
  }
}

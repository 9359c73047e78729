/**
 * The stand-in for DynamoDB is dynalite, started on first use for each account and region. With the real provider
 * it is moto instead, because that provider reads backups, encryption and indexes that dynalite lacks.
 */

import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import type { DataMap } from "../model/data";
import { type Caller, identifyCaller } from "./account";
import type { HttpReply, HttpRequest } from "./loopback";
import { Outage } from "./outage";
import { type Moto, signedAs } from "./real/moto";

export const DYNAMODB_TARGET = "DynamoDB_20120810";

const JSON_TYPE = { "content-type": "application/x-amz-json-1.0" };
/** Dynalite requires a signature, but does not check it. */
const SIGNED = {
  authorization: "AWS4-HMAC-SHA256 Credential=a,SignedHeaders=b,Signature=c",
  "x-amz-date": "d",
};

export class DynamoDb extends Outage {
  /** Every call that came over HTTP, oldest first. A test may empty it. */
  readonly calls: { readonly operation: string; readonly input: DataMap; readonly caller: Caller }[] = [];
  private readonly servers = new Map<string, Promise<Server>>();

  constructor(
    private readonly recordsCalls: boolean,
    private readonly moto?: Moto,
  ) {
    super();
  }

  serve({ headers, body }: HttpRequest): Promise<HttpReply> {
    const [, operation = ""] = String(headers["x-amz-target"]).split(".");
    const caller = identifyCaller(headers.authorization);
    if (this.recordsCalls) this.calls.push({ operation, input: JSON.parse(body.toString()), caller });
    return this.injectedReply() ?? this.forward(caller, operation, body.toString());
  }

  /** Makes a call for the provider or a test. Such a call is not recorded, and injected faults do not affect it. */
  async call(caller: Caller, operation: string, input: object): Promise<DataMap> {
    const { status, body } = await this.forward(caller, operation, JSON.stringify(input));
    const reply = JSON.parse(String(body));
    if (status !== 200) throw new Error(`${reply.__type.replace(/.*#/, "")}: ${reply.message}`);
    return reply;
  }

  stop(): void {
    for (const starting of this.servers.values()) {
      void starting.then((server) => {
        server.close();
        server.closeAllConnections();
      });
    }
  }

  private async forward({ account, region }: Caller, operation: string, body: string): Promise<HttpReply> {
    const target = { ...JSON_TYPE, "x-amz-target": `${DYNAMODB_TARGET}.${operation}` };
    if (this.moto) return this.moto.serve(signedAs({ account, region }, "dynamodb", "POST /", body, target));
    const key = `${account} ${region}`;
    const server = this.servers.get(key) ?? startDynalite();
    this.servers.set(key, server);
    const { port } = (await server).address() as AddressInfo;
    const headers = { ...target, ...SIGNED };
    const reply = await fetch(`http://127.0.0.1:${port}`, { method: "POST", headers, body });
    return { status: reply.status, headers: JSON_TYPE, body: await reply.text() };
  }
}

async function startDynalite(): Promise<Server> {
  const dynalite: (options: object) => Server = require("dynalite");
  const server = dynalite({ createTableMs: 0, updateTableMs: 0, deleteTableMs: 0 });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

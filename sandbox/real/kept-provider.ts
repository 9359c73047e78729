/**
 * One process of the real provider for many commands. Each command spends seconds on the provider's 2,000 types,
 * so a relay shows Terraform only those that a stack has named, and remembers the two calls that go through them all.
 */
import { once } from "node:events";
import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { connect, createServer, type IncomingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import { connect as connectToSocket } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { Children } from "../children";
import type { Environment } from "../environment";
import type { Configuration } from "../terraform/configuration";
import { PROVIDER_ADDRESSES } from "../terraform/shim";

export interface KeptProvider {
  /** Readies it for a command in that folder, and gives `TF_REATTACH_PROVIDERS`. */
  attach(folder: string, configuration: Configuration): string;
  stop(): void;
}

interface Reply {
  readonly body: Buffer;
  readonly trailers: IncomingHttpHeaders;
}

export async function keepProvider(
  binary: string,
  directory: string,
  children: Children,
  env: Environment,
): Promise<KeptProvider> {
  const cwd = join(directory, "provider");
  mkdirSync(cwd);
  const ready = /TF_REATTACH_PROVIDERS='(.*)'/;
  const [, json = ""] = await children.start(binary, ["-debug"], ready, { ...env, TF_LOG: "off" }, cwd);
  const [started] = Object.values<{ Addr: { String: string } }>(JSON.parse(json));
  const createConnection = () => connectToSocket(started?.Addr.String ?? "");
  const session = connect("http://provider", { createConnection, maxSessionMemory: 100 }).on(
    "error",
    () => {},
  );
  const types = new Set<string>();
  const remembered = new Map<string, Promise<Reply>>();

  const forward = async (headers: IncomingHttpHeaders, body: Buffer): Promise<Reply> => {
    let trailers: IncomingHttpHeaders = {};
    const keep = ({ "grpc-status": status, "grpc-message": message }: IncomingHttpHeaders): void => {
      trailers = { "grpc-status": status, "grpc-message": message };
    };
    const call = session.request(headers).on("response", keep).on("trailers", keep).end(body);
    return { body: await buffer(call), trailers };
  };
  const relay = async (stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> => {
    const path = String(headers[":path"]);
    // Its console is a stream that never ends.
    if (path.includes("GRPCStdio") || path.includes("GRPCBroker")) return;
    const request = await buffer(stream);
    const isSchemas = path.endsWith("/GetSchema");
    const key = `${path} ${request.toString("base64")}`;
    const reply = remembered.get(key) ?? forward(headers, request);
    if (isSchemas || path.endsWith("/PrepareProviderConfig")) remembered.set(key, reply);
    const { body, trailers } = await reply;
    stream.respond({ "content-type": "application/grpc" }, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers(trailers)).end(isSchemas ? only(types, body) : body);
  };

  const socket = join(cwd, "relay");
  const server = createServer().on("stream", (stream, headers) => {
    relay(
      stream.on("error", () => {}),
      headers,
    ).catch(() => stream.destroy());
  });
  await once(server.listen(socket), "listening");
  const address = { ...started, Addr: { Network: "unix", String: socket } };
  return {
    attach(folder, configuration) {
      for (const type of Object.values(configuration.types).flat()) types.add(type);
      // The provider reads a function's zip from its own working directory.
      rmSync(join(cwd, "assets"), { force: true });
      symlinkSync(join(folder, "assets"), join(cwd, "assets"));
      return JSON.stringify(Object.fromEntries(PROVIDER_ADDRESSES.map((name) => [name, address])));
    },
    stop() {
      session.destroy();
      server.close();
    },
  };
}

/** The reply is a gRPC frame of protobuf fields, each with a length. A type's field starts with its name. */
function only(types: ReadonlySet<string>, frame: Buffer): Buffer {
  const kept: Buffer[] = [];
  for (let start = 5; start < frame.length; ) {
    let [at, length] = [start + 1, 0];
    for (let weight = 1, byte = 128; byte >= 128; weight *= 128) {
      byte = frame.readUInt8(at++);
      length += (byte % 128) * weight;
    }
    const name = frame.toString("latin1", at + 2, at + 2 + (frame[at + 1] ?? 0));
    if (!name.startsWith("aws_") || types.has(name)) kept.push(frame.subarray(start, at + length));
    start = at + length;
  }
  const trimmed = Buffer.concat([Buffer.alloc(5), ...kept]);
  trimmed.writeUInt32BE(trimmed.length - 5, 1);
  return trimmed;
}

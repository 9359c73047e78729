/** The stand-in for Lambda. Each deployed zip is unpacked, and run in processes of its own. */

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { createInterface } from "node:readline";
import { unzipSync } from "fflate";
import type { Caller } from "../account";
import { awsEnvironment, type Environment } from "../environment";

/** Invocations beyond this many wait for their turn, where Lambda would start more processes. */
const MOST_INSTANCES = 4;

interface FunctionSettings extends Caller {
  readonly name: string;
  readonly handler: string;
  readonly timeoutSeconds: number;
  readonly variables: Environment;
}

type LogListener = (line: string, functionName: string) => void;

interface DeployedFunction extends FunctionSettings {
  readonly folder: string;
  readonly idle: Instance[];
  readonly busy: Set<Instance>;
  readonly waiting: (() => void)[];
}

/** The name by which API Gateway invokes a function. */
export const invokeArnOf = (arn: string): string =>
  `arn:aws:apigateway:${arn.split(":")[3]}:lambda:path/2015-03-31/functions/${arn}/invocations`;

export class Functions {
  private readonly byArn = new Map<string, DeployedFunction>();
  private readonly listeners = new Set<LogListener>();

  constructor(
    private readonly directory: string,
    private readonly endpoint: string,
  ) {}

  /** Calls `listener` with each line that a function writes, until the returned function is called. */
  onLog(listener: LogListener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Without a zip, the function keeps its code. */
  deploy(arn: string, settings: FunctionSettings, zip?: Uint8Array): void {
    const folder = zip ? this.unpack(zip) : this.byArn.get(arn)?.folder;
    if (!folder) throw new Error(`Function not found: ${arn}`);
    this.remove(arn);
    this.byArn.set(arn, { ...settings, folder, idle: [], busy: new Set(), waiting: [] });
  }

  /** Removes a function, but lets its running invocations finish. */
  remove(arn: string): void {
    for (const instance of this.byArn.get(arn)?.idle.splice(0) ?? []) instance.stop();
    this.byArn.delete(arn);
  }

  /** Makes the next invocation of every function a cold start. */
  restart(): void {
    for (const [arn, deployed] of [...this.byArn]) this.deploy(arn, deployed);
  }

  async invoke(arn: string, event: object): Promise<InvocationResult> {
    const deployed = this.byArn.get(arn);
    if (!deployed) return { errorMessage: `Function not found: ${arn}` };
    const { idle, busy, waiting, name } = deployed;
    if (busy.size >= MOST_INSTANCES) {
      await new Promise<void>((resolve) => waiting.push(resolve));
      return this.invoke(arn, event);
    }
    const log = (line: string): void => {
      for (const listener of this.listeners) listener(line, name);
    };
    let instance = idle.pop();
    if (!instance?.isAlive) instance = new Instance(deployed.folder, this.environmentOf(deployed), log);
    busy.add(instance);
    const outcome = await instance.invoke(event, deployed.timeoutSeconds * 1000);
    if (outcome.errorMessage !== undefined) log(`Invoke Error: ${outcome.errorMessage}`);
    busy.delete(instance);
    if (this.byArn.get(arn) === deployed) idle.push(instance);
    else instance.stop();
    for (const wake of waiting.splice(0)) wake();
    return outcome;
  }

  stop(): void {
    for (const [arn, { busy }] of this.byArn) {
      for (const instance of busy) instance.stop();
      this.remove(arn);
    }
  }

  private unpack(zip: Uint8Array): string {
    const folder = mkdtempSync(join(this.directory, "function-"));
    for (const [name, content] of Object.entries(unzipSync(zip))) {
      const path = join(folder, name);
      if (name.endsWith("/")) continue;
      if (!path.startsWith(folder + sep)) throw new Error(`The zip's entry ${name} lies outside it`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    }
    return folder;
  }

  /** A function gets its deployed variables and Lambda's own, and nothing from the user's environment. */
  private environmentOf({
    variables,
    name,
    handler,
    folder,
    account,
    region,
  }: DeployedFunction): Environment {
    return {
      ...variables,
      ...awsEnvironment(this.endpoint, account, region),
      AWS_LAMBDA_FUNCTION_NAME: name,
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
      LAMBDA_TASK_ROOT: folder,
      _HANDLER: handler,
      TZ: "UTC",
    };
  }
}

/** The build copies this folder next to the command. */
const RUNTIME = join(__dirname, "runtime");
const LONGEST_START_MS = 30_000;

/** Holds either the handler's return value or the reason why the invocation failed. */
export interface InvocationResult {
  readonly result?: unknown;
  readonly errorMessage?: string;
}

/** One process of a function. As in Lambda, it takes one invocation at a time and stays warm between them. */
class Instance {
  isAlive = true;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly started: Promise<InvocationResult>;
  private settle: (outcome: InvocationResult) => void = () => {};

  constructor(folder: string, env: Environment, log: (line: string) => void) {
    const marker = randomUUID();
    const args = ["--require", join(RUNTIME, "guard.js"), join(RUNTIME, "main.js"), marker];
    this.child = spawn(process.execPath, args, { cwd: folder, env });
    this.started = this.next(LONGEST_START_MS);
    createInterface({ input: this.child.stdout }).on("line", (line) => {
      const [text, message] = line.split(marker);
      if (text) log(text);
      if (message) this.settle(JSON.parse(message));
    });
    createInterface({ input: this.child.stderr }).on("line", log);
    this.child.stdin.on("error", () => this.stop());
    this.child.on("error", ({ message }) => this.stop(message));
    this.child.on("close", () => this.stop());
  }

  async invoke(event: object, timeoutMs: number): Promise<InvocationResult> {
    const start = await this.started;
    if (start.errorMessage !== undefined) this.stop();
    if (!this.isAlive) return { errorMessage: start.errorMessage ?? "The function's process ended" };
    const invocation = { event, awsRequestId: randomUUID(), deadline: Date.now() + timeoutMs };
    this.child.stdin.write(`${JSON.stringify(invocation)}\n`);
    return this.next(timeoutMs);
  }

  stop(errorMessage = "The function's process ended"): void {
    this.isAlive = false;
    this.child.kill("SIGKILL");
    this.settle({ errorMessage });
  }

  private next(timeoutMs: number): Promise<InvocationResult> {
    const timer = setTimeout(() => this.stop(`Task timed out after ${timeoutMs / 1000} seconds`), timeoutMs);
    return new Promise((resolve) => {
      this.settle = (outcome) => {
        clearTimeout(timer);
        resolve(outcome);
      };
    });
  }
}

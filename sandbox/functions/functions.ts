// Lambda: each deployed zip is unpacked, and run in processes of its own.
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { unzipSync } from "fflate";
import type { Caller } from "../account";
import { awsEnvironment, type Environment } from "../environment";
import { Instance, type Outcome } from "./instance";

/** Further invocations wait, where Lambda would start more processes. */
const MOST_INSTANCES = 4;

interface FunctionSettings extends Caller {
  readonly name: string;
  readonly handler: string;
  readonly timeoutSeconds: number;
  readonly variables: Environment;
}

type LogListener = (line: string, functionName: string) => void;

interface Deployed extends FunctionSettings {
  readonly folder: string;
  readonly idle: Instance[];
  readonly busy: Set<Instance>;
  readonly waiting: (() => void)[];
}

export class Functions {
  private readonly byArn = new Map<string, Deployed>();
  private readonly listeners = new Set<LogListener>();

  constructor(
    private readonly directory: string,
    private readonly endpoint: string,
  ) {}

  /** Calls `listener` with each line that a function writes. Returns a function that ends this. */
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

  /** Invocations that have begun are left to finish. */
  remove(arn: string): void {
    for (const instance of this.byArn.get(arn)?.idle.splice(0) ?? []) instance.stop();
    this.byArn.delete(arn);
  }

  /** The next invocation of every function is a cold start. */
  restart(): void {
    for (const [arn, deployed] of [...this.byArn]) this.deploy(arn, deployed);
  }

  async invoke(arn: string, event: object): Promise<Outcome> {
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

  /** The deployed variables and Lambda's own. Nothing of the user's environment gets in. */
  private environmentOf({ variables, name, handler, folder, account, region }: Deployed): Environment {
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

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Environment } from "../environment";

/** The build copies this folder next to the command. */
const RUNTIME = join(__dirname, "runtime");
const LONGEST_START_MS = 30_000;

/** What the handler returned, or else why it failed. */
export interface Outcome {
  readonly result?: unknown;
  readonly errorMessage?: string;
}

/** One process of a function. As in Lambda, it takes one invocation at a time and stays warm between them. */
export class Instance {
  isAlive = true;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly started: Promise<Outcome>;
  private settle: (outcome: Outcome) => void = () => {};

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

  async invoke(event: object, timeoutMs: number): Promise<Outcome> {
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

  private next(timeoutMs: number): Promise<Outcome> {
    const timer = setTimeout(() => this.stop(`Task timed out after ${timeoutMs / 1000} seconds`), timeoutMs);
    return new Promise((resolve) => {
      this.settle = (outcome) => {
        clearTimeout(timer);
        resolve(outcome);
      };
    });
  }
}

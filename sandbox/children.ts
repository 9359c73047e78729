import { spawn } from "node:child_process";
import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "./environment";

export interface RunOptions {
  /** @default - the current directory */
  readonly cwd?: string;
  /** These variables are added to the sandbox's environment. */
  readonly env?: Environment;
  /** @default "capture" - with "inherit" the child shares our input and output, and the result's texts are empty */
  readonly output?: "inherit" | "capture";
  /** Aborting kills the command and all that it started, with no chance to clean up. */
  readonly signal?: AbortSignal;
}

export interface RunResult {
  /** The exit status as a shell reports it, which is 128 plus the signal's number if the command was killed. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

const GRACE_MILLISECONDS = 1000;

/** Runs each command in a process group of its own, so that what it starts is stopped with it. */
export class Children {
  private readonly groups = new Set<number>();

  run(
    command: string,
    args: readonly string[],
    { cwd, env, output, signal }: RunOptions,
  ): Promise<RunResult> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const stdio = output === "inherit" ? "inherit" : "pipe";
      const child = spawn(command, args, { cwd, env, stdio, detached: true });
      child.on("error", (cause) =>
        reject(new Error(`Could not run ${command}: ${cause.message}`, { cause })),
      );
      const group = child.pid;
      if (group === undefined) return;
      this.groups.add(group);

      const texts = { stdout: "", stderr: "" };
      child.stdin?.end();
      for (const stream of ["stdout", "stderr"] as const) {
        child[stream]?.setEncoding("utf8").on("data", (text: string) => {
          texts[stream] += text;
        });
      }

      const kill = () => this.signalGroup(group, "SIGKILL");
      signal?.addEventListener("abort", kill);
      child.on("close", (code, killedBy) => {
        signal?.removeEventListener("abort", kill);
        this.signalGroup(group, 0);
        resolve({ status: code ?? 128 + (killedBy ? constants.signals[killedBy] : 0), ...texts });
      });
    });
  }

  /** Starts a server that runs until `stop`, and resolves once its output matches `ready`. */
  start(
    command: string,
    args: readonly string[],
    ready: RegExp,
    env: Environment,
    cwd?: string,
  ): Promise<RegExpExecArray> {
    return new Promise((resolve, reject) => {
      const child = spawn(command, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"], detached: true });
      if (child.pid !== undefined) this.groups.add(child.pid);
      let output: string | undefined = "";
      for (const stream of [child.stdout, child.stderr]) {
        stream.on("data", (bytes: Buffer) => {
          if (output === undefined) return;
          output += bytes.toString();
          const match = ready.exec(output.slice(0, output.lastIndexOf("\n")));
          if (!match) return;
          output = undefined;
          resolve(match);
        });
      }
      child
        .on("error", reject)
        .on("close", () => reject(new Error(`${command} ended as it started:\n${output}`)));
    });
  }

  /** Asks every child to end, and kills those that do not. */
  async stop(): Promise<void> {
    this.signalAll("SIGTERM");
    const deadline = Date.now() + GRACE_MILLISECONDS;
    while (this.groups.size > 0 && Date.now() < deadline) {
      await sleep(20);
      this.signalAll(0);
    }
    this.kill();
  }

  kill(): void {
    this.signalAll("SIGKILL");
    this.groups.clear();
  }

  private signalAll(signal: NodeJS.Signals | 0): void {
    for (const group of this.groups) this.signalGroup(group, signal);
  }

  /**
   * Signal 0 only tests whether the group exists. An empty group is forgotten, because its id may be reused by
   * another process.
   */
  private signalGroup(group: number, signal: NodeJS.Signals | 0): void {
    try {
      process.kill(-group, signal);
    } catch {
      this.groups.delete(group);
    }
  }
}

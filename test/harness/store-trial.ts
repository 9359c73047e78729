import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { RunOptions, RunResult, Sandbox } from "../../sandbox";
import { type Design, synthesize } from "./store-designs";
import { allows, QUESTIONS, type Version } from "./store-versions";

interface StoreOutcome extends RunResult {
  readonly writes: number;
  /** Requests that both versions deny, and that the store allowed after some write. */
  readonly opened: readonly string[];
  /** Requests that both versions allow, and that the store denied after some write. */
  readonly cut: readonly string[];
  /** Whether the store now decides as the new version does. */
  readonly hasConverged: boolean;
}

/** Takes one store through versions with real Terraform, while Cedar judges it after every write. */
export class StoreTrial {
  readonly outdir: string;
  private folder?: string;
  private live: Version = [];

  /** Each trial needs a sandbox of its own. */
  constructor(
    private readonly sandbox: Sandbox,
    private readonly design: Design,
  ) {
    this.outdir = mkdtempSync(join(sandbox.directory, "trial-"));
  }

  async prepare(version: Version): Promise<void> {
    const isFirst = this.folder === undefined;
    this.folder = synthesize(this.outdir, this.design, version);
    if (isFirst) await this.terraform(["init"]);
  }

  terraform(args: readonly string[], options?: RunOptions): Promise<RunResult> {
    return this.sandbox.run("terraform", [...args, "-no-color"], { cwd: this.folder, ...options });
  }

  /**
   * Applies a version, or destroys the store if there is none. After a failed apply, the old version still counts as
   * live.
   */
  async apply(version: Version | undefined, options?: RunOptions): Promise<StoreOutcome> {
    if (version) await this.prepare(version);
    const [before, after] = [this.live, version ?? []];
    const [opened, cut] = [new Set<string>(), new Set<string>()];
    let writes = 0;
    const stopWatching = this.sandbox.service.onWrite(() => {
      writes++;
      for (const question of QUESTIONS) {
        const agreed = allows(before, question);
        if (agreed !== allows(after, question) || agreed === this.isAllowed(question)) continue;
        (agreed ? cut : opened).add(`${question.principal.id} reads ${question.resource.id}`);
      }
    });
    const result = await this.terraform(
      ["apply", "-auto-approve", ...(version ? [] : ["-destroy"])],
      options,
    );
    stopWatching();
    if (result.status === 0) this.live = after;
    const hasConverged = QUESTIONS.every((question) => this.isAllowed(question) === allows(after, question));
    return { ...result, writes, opened: [...opened], cut: [...cut], hasConverged };
  }

  private isAllowed(question: (typeof QUESTIONS)[number]): boolean {
    return this.sandbox.service.stores[0]?.decide(question).decision === "ALLOW";
  }
}

/** Delays writes unevenly, so that an order that holds only by luck does not hold here. */
export function shuffleWrites({ service }: Sandbox): void {
  let count = 0;
  service.inject((_, { writes }) => (writes ? sleep((count++ * 37) % 50) : undefined));
}

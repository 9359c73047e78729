import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { hasTerraform, type RunOptions, type RunResult, type Sandbox } from "../../sandbox";
import "./speed-ups";

/** Skips where Terraform is absent, except in CI, where a skipped suite would pass unnoticed. */
export function describeWithTerraform(name: string, body: () => void): void {
  if (hasTerraform()) {
    describe(name, body);
  } else if (process.env.CI) {
    test(name, () => {
      throw new Error("Terraform is not on PATH, and CI may not skip the tests that need it");
    });
  } else {
    process.stderr.write(`Skipping "${name}": Terraform is not on PATH.\n`);
    describe.skip(name, body);
  }
}

interface ResourceChange {
  readonly address: string;
  readonly type: string;
  readonly name: string;
  readonly index?: string | number;
  readonly change: {
    /** A replacement is ["delete", "create"], or the reverse under create_before_destroy. */
    readonly actions: string[];
    readonly before: Record<string, unknown> | null;
    readonly after: Record<string, unknown> | null;
    readonly importing?: { readonly id: string };
  };
}

let planCount = 0;

/** Terraform on one folder in a sandbox. `init` runs by itself before the first command. */
export class Terraform {
  private initialized = false;
  private lastPlan = "";

  constructor(
    private readonly sandbox: Sandbox,
    readonly folder: string,
  ) {}

  /** Replaces the folder's configuration, for a test that synthesizes none. */
  write(configuration: object): this {
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(join(this.folder, "cdk.tf.json"), JSON.stringify(configuration));
    return this;
  }

  async init(): Promise<void> {
    this.initialized = true;
    await this.succeed("init", "-input=false");
  }

  /** Gives the result whatever the status. The other methods throw Terraform's output if it fails. */
  async run([command = "", ...args]: readonly string[], options?: RunOptions): Promise<RunResult> {
    if (!this.initialized) await this.init();
    return this.sandbox.run("terraform", [command, "-no-color", ...args], { cwd: this.folder, ...options });
  }

  /** Returns what an apply would change or import, which is empty when there is nothing to do. */
  async plan(...args: string[]): Promise<ResourceChange[]> {
    const file = join(this.sandbox.directory, `${planCount++}.tfplan`);
    this.lastPlan = file;
    await this.succeed("plan", "-input=false", `-out=${file}`, ...args);
    const changes: ResourceChange[] =
      JSON.parse(await this.succeed("show", "-json", file)).resource_changes ?? [];
    return changes.filter(({ change }) => change.actions[0] !== "no-op" || change.importing);
  }

  apply(...args: string[]): Promise<string> {
    return this.succeed("apply", "-input=false", "-auto-approve", ...args);
  }

  /** Applies what `plan` last returned, which saves planning it again. */
  applyLastPlan(): Promise<string> {
    return this.apply(this.lastPlan);
  }

  destroy(...args: string[]): Promise<string> {
    return this.apply("-destroy", ...args);
  }

  async outputs<Outputs = Record<string, string>>(): Promise<Outputs> {
    const outputs: Record<string, { value: unknown }> = JSON.parse(await this.succeed("output", "-json"));
    // The real provider makes up a stage's URL by itself, with AWS's host, which no test may call.
    const onLoopback = (value: unknown): unknown =>
      typeof value === "string"
        ? value.replace(/^https:\/\/(\w+)\.execute-api\.[^/]+/, `${this.sandbox.endpoint}/execute-api/$1`)
        : value;
    return Object.fromEntries(
      Object.entries(outputs).map(([name, { value }]) => [name, onLoopback(value)]),
    ) as Outputs;
  }

  private async succeed(...args: string[]): Promise<string> {
    const { status, stdout, stderr } = await this.run(args);
    if (status !== 0)
      throw new Error(`terraform ${args[0]} ended with status ${status}\n${stderr}\n${stdout}`);
    return stdout;
  }
}

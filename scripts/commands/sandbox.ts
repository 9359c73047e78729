import { Option } from "commander";
import { hasTerraform, startSandbox } from "../../sandbox";
import { type CommonOptions, examples, numberFrom, subcommand } from "../cli/options";
import { note } from "../output/terminal";

interface SandboxFlags extends CommonOptions {
  readonly realProvider?: boolean;
  readonly pluginDir?: string;
  readonly rateLimits?: boolean;
  readonly lag?: number;
}

export const command = subcommand(
  "sandbox",
  "Run a command against fresh local stand-ins for AWS, and return its status.",
)
  .usage("[options] -- <command...>")
  .argument("<command...>", "the command and its arguments")
  .option("--real-provider", "deploy with HashiCorp's AWS provider, and moto for the other services")
  .addOption(
    new Option("--plugin-dir <dir>", "a filesystem mirror to take that provider from").implies({
      realProvider: true,
    }),
  )
  .option("--rate-limits", "throttle calls to Verified Permissions at a new AWS account's rates")
  .addOption(
    new Option("--lag [seconds]", "let reads and decisions see a write only after this long")
      .preset("2")
      .argParser(numberFrom(0, 600)),
  )
  .passThroughOptions()
  .addHelpText(
    "after",
    examples(
      "avp sandbox -- npx cdktf deploy --auto-approve",
      "avp sandbox -- sh -c 'npx cdktf deploy --auto-approve && npx avp smoke'",
      "avp sandbox --real-provider -- npx cdktf deploy --auto-approve",
      "avp sandbox --rate-limits --lag 2 -- npm test",
    ),
  )
  .action(runInSandbox);

async function runInSandbox([program = "", ...args]: string[], options: SandboxFlags): Promise<void> {
  if (!hasTerraform()) note("warning: Terraform is not on PATH, so nothing can be deployed into the sandbox");
  const realProvider = options.realProvider ? { pluginDir: options.pluginDir } : undefined;
  const sandbox = await startSandbox({ quotas: options.quota, recordCalls: false, realProvider });
  if (options.rateLimits) sandbox.service.limitRates();
  sandbox.service.lag((options.lag ?? 0) * 1000);
  sandbox.functions.onLog((line, name) => note(`${name}: ${line}`));
  try {
    process.exitCode = (await sandbox.run(program, args, { output: "inherit" })).status;
  } finally {
    await sandbox.stop();
  }
}

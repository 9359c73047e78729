import { Option } from "commander";
import { hasTerraform, startSandbox } from "../../sandbox";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { note } from "../output/terminal";

interface SandboxFlags extends CommonOptions {
  readonly realProvider?: boolean;
  readonly pluginDir?: string;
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
  .passThroughOptions()
  .addHelpText(
    "after",
    examples(
      "avp sandbox -- npx cdktf deploy --auto-approve",
      "avp sandbox -- sh -c 'npx cdktf deploy --auto-approve && npx avp smoke'",
      "avp sandbox --real-provider -- npx cdktf deploy --auto-approve",
    ),
  )
  .action(runInSandbox);

async function runInSandbox([program = "", ...args]: string[], options: SandboxFlags): Promise<void> {
  if (!hasTerraform()) note("warning: Terraform is not on PATH, so nothing can be deployed into the sandbox");
  const realProvider = options.realProvider ? { pluginDir: options.pluginDir } : undefined;
  const sandbox = await startSandbox({ quotas: options.quota, recordCalls: false, realProvider });
  sandbox.functions.onLog((line, name) => note(`${name}: ${line}`));
  try {
    process.exitCode = (await sandbox.run(program, args, { output: "inherit" })).status;
  } finally {
    await sandbox.stop();
  }
}

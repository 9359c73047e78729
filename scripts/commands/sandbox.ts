import { hasTerraform, startSandbox } from "../../sandbox";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { note } from "../output/terminal";

export const command = subcommand(
  "sandbox",
  "Run a command against fresh local stand-ins for AWS, and return its status.",
)
  .usage("[options] -- <command...>")
  .argument("<command...>", "the command and its arguments")
  .passThroughOptions()
  .addHelpText(
    "after",
    examples(
      "avp sandbox -- npx cdktf deploy --auto-approve",
      "avp sandbox -- sh -c 'npx cdktf deploy --auto-approve && npx avp smoke'",
    ),
  )
  .action(runInSandbox);

async function runInSandbox([program = "", ...args]: string[], options: CommonOptions): Promise<void> {
  if (!hasTerraform()) note("warning: Terraform is not on PATH, so nothing can be deployed into the sandbox");
  const sandbox = await startSandbox({ quotas: options.quota, recordCalls: false });
  sandbox.functions.onLog((line, name) => note(`${name}: ${line}`));
  try {
    process.exitCode = (await sandbox.run(program, args, { output: "inherit" })).status;
  } finally {
    await sandbox.stop();
  }
}

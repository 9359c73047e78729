#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { version } from "../package.json";
import { reportFailure, reportUsageError, STATUS } from "./cli/failure";
import { examples } from "./cli/options";
import { muteSdkNotice, note, watchOutput, writeOutput } from "./output/terminal";

/** Each subcommand has a file in commands/. Only the one that is asked for is loaded, which keeps start-up quick. */
const SUBCOMMANDS = [
  "init",
  "check",
  "test",
  "explain",
  "diff",
  "prove",
  "report",
  "types",
  "smoke",
  "drift",
  "pull",
  "entities",
  "sandbox",
];

function buildProgram(asked: string | undefined): Command {
  const program = new Command("avp")
    .description("Check, test and inspect the Cedar model of an Amazon Verified Permissions store.")
    .version(version)
    .enablePositionalOptions()
    .showHelpAfterError("(add --help for usage)")
    .exitOverride()
    .configureOutput({ writeOut: writeOutput })
    .addHelpText(
      "after",
      examples("avp check", "avp test test/decisions", "avp smoke --store PSEXAMPLEabcdefg111111"),
    )
    .addHelpText("after", "\nExit status: 0 all is well, 1 findings, 2 could not run.");
  for (const name of SUBCOMMANDS.includes(asked ?? "") ? [asked] : SUBCOMMANDS) {
    const { command }: { command: Command } = require(`./commands/${name}.ts`);
    program.addCommand(command.copyInheritedSettings(program));
  }
  return program;
}

watchOutput(({ message }) => {
  process.exitCode = STATUS.couldNotRun;
  note(`error: standard output is incomplete: ${message}`);
});
muteSdkNotice();
buildProgram(process.argv[2])
  .parseAsync()
  .catch((error: unknown) => {
    if (!(error instanceof CommanderError)) reportFailure(error);
    else if (error.exitCode !== 0) reportUsageError(error.message, process.argv.slice(2));
  });

import { inspect } from "node:util";

/** CDKTF ends its failed validations with advice on skipping them, which does not work for a broken model. */
const SKIP_ADVICE = /\s*If you wish to ignore these validations.*/s;

/** Prints a mistake in a stage or in the model without a stack trace. A bug, such as a TypeError, keeps its trace. */
export function printErrorsPlainly(): void {
  process.on("uncaughtException", (error) => {
    const isMistake = error?.name === "ModelError" || error?.constructor === Error;
    process.stderr.write(`${isMistake ? error.message.replace(SKIP_ADVICE, "") : inspect(error)}\n`);
    process.exitCode = 1;
  });
}

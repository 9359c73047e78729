import { inspect } from "node:util";

/** CDKTF ends its list of failed validations with this advice, and a broken model cannot be skipped. */
const SKIP_ADVICE = /\s*If you wish to ignore these validations.*/s;

/** A mistake in a stage or in the model is told as its message alone. A bug, such as a TypeError, keeps its stack. */
export function printErrorsPlainly(): void {
  process.on("uncaughtException", (error) => {
    const isMistake = error?.name === "ModelError" || error?.constructor === Error;
    process.stderr.write(`${isMistake ? error.message.replace(SKIP_ADVICE, "") : inspect(error)}\n`);
    process.exitCode = 1;
  });
}

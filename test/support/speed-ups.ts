/** Settings that make synth and Terraform cheaper in tests, and change no result. */
import { PLUGIN_DIR } from "./provider";

// Terraform spends a third of a short run on collecting garbage and on idle threads.
Object.assign(
  process.env,
  PLUGIN_DIR ? { GOGC: "400" } : { GOGC: "off", GOMEMLIMIT: "600MiB", GOMAXPROCS: "1" },
);

// CDKTF captures a whole stack trace on a plain object for every token, and jest would look up each frame's source.
const prepareStackTrace = Error.prepareStackTrace;
if (prepareStackTrace)
  Error.prepareStackTrace = (error, frames) => ("message" in error ? prepareStackTrace(error, frames) : "");

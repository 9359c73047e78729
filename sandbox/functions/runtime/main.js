// Runs a function's handler. Invocations arrive on standard input, and each outcome follows its log lines on
// standard output, after a marker.
const { existsSync } = require("node:fs");
const { resolve } = require("node:path");
const { createInterface } = require("node:readline");
const { pathToFileURL } = require("node:url");

const [marker] = process.argv.slice(2);
const { _HANDLER, AWS_LAMBDA_FUNCTION_NAME: functionName } = process.env;
const send = (message) => process.stdout.write(`${marker}${JSON.stringify(message)}\n`);
const failure = (error) => ({ errorMessage: error?.message ?? String(error) });

async function load() {
  const [, base, name] = /^(.*)\.(.*)$/.exec(_HANDLER) ?? [];
  const file = [".js", ".mjs", ".cjs"].map((extension) => resolve(base + extension)).find(existsSync);
  if (!file) throw new Error(`The zip has no file for the handler ${_HANDLER}`);
  const handler = (file.endsWith(".mjs") ? await import(pathToFileURL(file)) : require(file))[name];
  if (typeof handler !== "function") throw new Error(`${_HANDLER} is not an exported function`);
  return handler;
}

async function serve(handler) {
  send({});
  // The input ends with the sandbox, however that ends.
  for await (const line of createInterface({ input: process.stdin })) {
    const { event, awsRequestId, deadline } = JSON.parse(line);
    const context = { functionName, awsRequestId, getRemainingTimeInMillis: () => deadline - Date.now() };
    try {
      send({ result: await handler(event, context) });
    } catch (error) {
      send(failure(error));
    }
  }
  process.exit();
}

load().then(serve, (error) => send(failure(error)));

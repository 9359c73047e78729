// Loads one bundle and calls its handler, with the network replaced by ready answers. Prints both timings.
const { EventEmitter } = require("node:events");
const { writeSync } = require("node:fs");
const { Readable } = require("node:stream");

const [bundle, calls, given] = process.argv.slice(2);
const { event, replies } = JSON.parse(given);

const start = performance.now();
const { handler } = require(bundle);
const loadMs = performance.now() - start;

function answer(options, ...rest) {
  const request = Object.assign(new EventEmitter(), { setTimeout() {}, destroy() {}, write() {} });
  const body = Buffer.from(replies[options.headers?.["x-amz-target"] ?? "keys"]);
  const reply = Object.assign(Readable.from([body]), { statusCode: 200, headers: {} });
  request.end = () => rest.at(-1)(reply);
  return request;
}

async function measure() {
  require("node:http").request = require("node:https").request = answer;
  // The audit line is made, and not written.
  process.stdout.write = () => true;
  const callMs = [];
  for (let n = 0; n < Number(calls); n++) {
    const before = performance.now();
    const result = await handler(event, { functionName: "f", getRemainingTimeInMillis: () => 5000 });
    callMs.push(performance.now() - before);
    if (!/"Allow"|true/.test(JSON.stringify(result))) throw new Error("The request was not allowed");
  }
  const warm = callMs.slice(callMs.length / 2).sort((a, b) => a - b);
  writeSync(1, JSON.stringify({ loadMs, warmMs: warm[warm.length >> 1] }));
}

measure();

/** Every call into cedar-wasm goes through this file, which loads the module on first use and after a crash. */

import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { setFlagsFromString } from "node:v8";
import { compileFunction } from "node:vm";
import type * as Wasm from "@cedar-policy/cedar-wasm/nodejs";
import { exactJson } from "./text";

export type {
  ActionConstraint,
  AuthorizationAnswer,
  DetailedError,
  EntityUidJson,
  Expr,
  PolicyJson,
  PolicySet,
  PrincipalConstraint,
  SchemaJson,
} from "@cedar-policy/cedar-wasm/nodejs";

type Engine = typeof Wasm;

/** Cedar threw instead of answering. Only input that is nested too deeply causes that. */
export class CedarCrash extends Error {
  constructor(cause: unknown) {
    super(`Cedar could not process input this complex (${cause instanceof Error ? cause.message : cause})`, {
      cause,
    });
  }
}

let engine: Engine | undefined;

let isInUsersServer = false;

/** V8's flags hold for a whole process, so inside a user's server only the one that prevents a crash is set. */
export function leaveCompilerAlone(): void {
  isInUsersServer = true;
}

function tuneV8(): void {
  // V8 11 (Node 20) aborts the process when it deoptimizes an inlined call into wasm.
  if (Number.parseInt(process.versions.v8, 10) < 12) setFlagsFromString("--no-turbo-inline-js-wasm-calls");
  if (isInUsersServer) return;
  // Stay on the baseline compiler. A short run never repays optimizing, and optimized code needs so
  // much stack that a long `||` chain would evaluate at first and overflow later.
  setFlagsFromString("--no-wasm-dynamic-tiering");
  setFlagsFromString("--no-wasm-tier-up");
  // A run calls few of the module's functions, so each is validated only when it is first called.
  setFlagsFromString("--wasm-lazy-validation");
}

function findModule(): string {
  try {
    return require.resolve("@cedar-policy/cedar-wasm/nodejs");
  } catch (cause) {
    throw new Error(
      "Cedar's wasm is missing. A bundler leaves it behind, so copy node_modules/@cedar-policy/cedar-wasm/nodejs to the same path beside the bundle",
      { cause },
    );
  }
}

/** Runs the module's own loader outside the module cache, so that each call gives a fresh instance. */
function loadEngine(): Engine {
  tuneV8();
  const filename = findModule();
  const exports = {};
  // The module serializes its arguments with JSON.stringify, which refuses the bigints in a proof's example.
  const json = { parse: JSON.parse, stringify: exactJson };
  const scope = { exports, require, __dirname: dirname(filename), JSON: json };
  compileFunction(readFileSync(filename, "utf8"), Object.keys(scope), { filename })(...Object.values(scope));
  return exports as Engine;
}

/** V8 reserves about 10 GB of addresses for each WebAssembly module, and blames a lack of them on memory. */
export function startWasm<Module>(name: string, load: () => Module): Module {
  try {
    return load();
  } catch (cause) {
    if (!/^RangeError: WebAssembly.*memory/i.test(String(cause))) throw cause;
    throw new Error(
      `${name} could not start, because this process has too little address space. Its WebAssembly reserves about 10 GB of virtual memory, and uses little of it. Lift the limit with ulimit -v unlimited. If you cannot, NODE_OPTIONS=--disable-wasm-trap-handler makes it reserve less`,
      { cause },
    );
  }
}

/** Makes one call into Cedar. A throw can corrupt the instance's memory, so the next call gets a new one. */
export function cedar<Result>(call: (engine: Engine) => Result): Result {
  engine ??= startWasm("Cedar", loadEngine);
  try {
    return call(engine);
  } catch (cause) {
    engine = undefined;
    throw new CedarCrash(cause);
  }
}

/** Works like `cedar`, but returns a crash as an ordinary failure, for callers that report Cedar's errors anyway. */
export function cedarOrFailure<Answer>(
  call: (engine: Engine) => Answer,
): Answer | { type: "failure"; errors: Wasm.DetailedError[] } {
  try {
    return cedar(call);
  } catch (error) {
    if (!(error instanceof CedarCrash)) throw error;
    const help = "flatten it, or split it up";
    return {
      type: "failure",
      errors: [{ message: error.message, help, code: null, url: null, severity: null }],
    };
  }
}

/** Cedar has one call for a policy's syntax tree, and another for a template's. */
export function statementToJson(text: string, isTemplate: boolean): Wasm.PolicyToJsonAnswer {
  return cedarOrFailure((current) =>
    isTemplate ? current.templateToJson(text) : current.policyToJson(text),
  );
}

const releasedSetIds: string[] = [];
let setCount = 0;

/** A policy set that Cedar parses once and evaluates many times. */
export class PreparedPolicies {
  private parsed?: { readonly by: Engine; readonly id: string };

  constructor(private readonly policies: Wasm.PolicySet) {}

  authorize(request: Omit<Wasm.StatefulAuthorizationCall, "preparsedPolicySetId">): Wasm.AuthorizationAnswer {
    return cedar((current) => {
      if (this.parsed?.by !== current) {
        const id = this.parsed?.id ?? releasedSetIds.pop() ?? String(setCount++);
        const answer = current.preparsePolicySet(id, this.policies);
        if (answer.type === "failure") return { ...answer, warnings: [] };
        this.parsed = { by: current, id };
      }
      return current.statefulIsAuthorized({ ...request, preparsedPolicySetId: this.parsed.id });
    });
  }

  /** Cedar cannot free a parsed set, so we reuse its id, and the next set overwrites it. */
  release(): void {
    if (this.parsed) releasedSetIds.push(this.parsed.id);
    this.parsed = undefined;
  }
}

/** Every call into Z3 goes through this file. It loads on first use and is synchronous, so synth can use it. */

import { readFileSync } from "node:fs";
import { startWasm } from "../../model/cedar";

/** The limit counts Z3's own steps, so that a busy machine gives the same verdict. It is about 3 seconds. */
const RESOURCE_LIMIT = 2_000_000;
/** A Z3 context keeps memory from every query, so it is replaced after this many. */
const QUERIES_A_CONTEXT = 2000;
const MOST_REMEMBERED_CHARACTERS = 20_000_000;

/** The question is beyond the encoder or the solver. The message says why. */
export class Undecided extends Error {}

/** The values of the requested terms, with 1 for true. It is undefined if the assertions cannot all hold. */
type Solution = readonly bigint[] | undefined;

export type Solve = (assertions: string, terms: readonly string[]) => Solution;

/** We call Z3's C API directly, because the package's wrapper is asynchronous and has garbled scripts. */
interface Engine {
  readonly HEAPU8: Uint8Array;
  readonly calledRun?: boolean;
  UTF8ToString(pointer: number): string;
  _malloc(bytes: number): number;
  _free(pointer: number): void;
  _set_noop_error_handler(context: number): void;
  _Z3_mk_config(): number;
  _Z3_mk_context(config: number): number;
  _Z3_del_context(context: number): void;
  _Z3_eval_smtlib2_string(context: number, text: number): number;
}

/** Node has this global, but its type declarations leave it out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => object;
};

let engine: Engine | undefined;

function loadEngine(): Engine {
  const loaded = {
    instantiateWasm(imports: object, receive: (instance: object, module: object) => object): object {
      const module = new WebAssembly.Module(readFileSync(require.resolve("z3-solver/build/z3-built.wasm")));
      return receive(new WebAssembly.Instance(module, imports), module);
    },
  };
  // Emscripten's loader fills in the object that it is given.
  require("z3-solver/build/z3-built.js")(loaded);
  if (!("calledRun" in loaded)) throw new Error("Z3 did not start");
  return loaded as unknown as Engine;
}

/** One solver session. Z3's answers depend on earlier queries, so each session has a context of its own. */
export class Z3 {
  private context?: number;
  private asked = 0;
  private readonly remembered = new Map<string, Solution | Undecided>();
  private rememberedCharacters = 0;

  /** Answers are cached by the query's text, since that is all that Z3 sees. */
  readonly solve: Solve = (assertions, terms) => {
    const key = `${assertions}\n${terms.join(" ")}`;
    const answer = this.remembered.has(key) ? this.remembered.get(key) : this.ask(assertions, terms);
    if (!this.remembered.has(key) && this.rememberedCharacters < MOST_REMEMBERED_CHARACTERS) {
      this.remembered.set(key, answer);
      this.rememberedCharacters += key.length;
    }
    if (answer instanceof Undecided) throw answer;
    return answer;
  };

  release(): void {
    if (this.context !== undefined) engine?._Z3_del_context(this.context);
    this.context = undefined;
  }

  private ask(assertions: string, terms: readonly string[]): Solution | Undecided {
    if (++this.asked % QUERIES_A_CONTEXT === 0) this.release();
    const verdict = this.run(`(push)\n${assertions}\n(check-sat)`).trim();
    if (verdict !== "sat" && verdict !== "unsat") {
      this.release();
      const isLimit = verdict === "unknown" || /resource limit|canceled/.test(verdict);
      return new Undecided(
        isLimit ? "the solver reached its resource limit" : `the solver failed: ${verdict}`,
      );
    }
    const values = this.run(
      `${verdict === "sat" && terms.length > 0 ? `(get-value (${terms.join(" ")}))` : ""}(pop)`,
    );
    if (values.includes("(error")) {
      this.release();
      return new Undecided(`the solver failed: ${values.trim()}`);
    }
    return verdict === "sat" ? readValues(values) : undefined;
  }

  /** Z3 goes on after an error, and prints it before a verdict that leaves the bad assertion out. */
  private run(script: string): string {
    engine ??= startWasm("The solver", loadEngine);
    if (this.context === undefined) {
      this.context = engine._Z3_mk_context(engine._Z3_mk_config());
      // Z3's default error handler would end the process.
      engine._set_noop_error_handler(this.context);
      this.run(`(set-option :rlimit ${RESOURCE_LIMIT})`);
    }
    const bytes = Buffer.from(`${script}\0`);
    const pointer = engine._malloc(bytes.length);
    engine.HEAPU8.set(bytes, pointer);
    const output = engine.UTF8ToString(engine._Z3_eval_smtlib2_string(this.context, pointer));
    engine._free(pointer);
    return output;
  }
}

/** Parses Z3's `((term value) …)` output, where each value is last in its pair. */
function readValues(output: string): bigint[] {
  const values: bigint[] = [];
  const tokens = output.match(/[()]|[^\s()]+/g) ?? [];
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    if (token === "(") depth++;
    if (token !== ")" || --depth !== 1) continue;
    const isNegative = tokens[index - 1] === ")";
    const text = tokens[index - (isNegative ? 2 : 1)] ?? "";
    const value = BigInt({ true: "1", false: "0" }[text] ?? text.replace("#", "0"));
    values.push(isNegative ? -value : value);
  }
  return values;
}

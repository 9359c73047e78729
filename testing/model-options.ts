import { type Report, readFields } from "../model/data";
import { type Quotas, withQuotas } from "../model/service-rules";
import type { ModelFlags } from "../scripts/cli/options";

/** Says where a model's files are. Paths are relative to the working folder. */
export interface ModelOptions {
  /**
   * A schema file, or a folder of them.
   * @default "schema"
   */
  readonly schema?: string;
  /**
   * A `.cedar` file, or a folder of them.
   * @default "policies"
   */
  readonly policies?: string;
  /**
   * A file of template links.
   * @default - `links.yaml` among the policies
   */
  readonly links?: string;
  /**
   * Lets the policies path be missing, or hold no policy.
   * @default false
   */
  readonly allowEmpty?: boolean;
  /**
   * `OFF` makes the validator's findings warnings.
   * @default "STRICT"
   */
  readonly validation?: "STRICT" | "OFF";
  /**
   * The quotas that AWS has raised.
   * @default - those of a new account
   */
  readonly quotas?: Partial<Quotas>;
  /**
   * What fills `${name}` in the files.
   * @default - the text stays as it is
   */
  readonly values?: Readonly<Record<string, string>>;
  /**
   * A synthesized stack, by name or folder, which gives its paths, inline policies and values.
   * @default - only the files are read
   */
  readonly stack?: string;
}

const KEYS = ["schema", "policies", "links", "allowEmpty", "validation", "quotas", "values", "stack"];

const refuse: Report = (path, message, hint) => {
  throw new TypeError(`${path.join(".")}: ${message}${hint ? ` (${hint})` : ""}`);
};

/** Refuses unknown options, because a misspelt one would make the tests check the default files instead. */
export function checkOptions(options: object, known: readonly string[]): void {
  readFields(options, known, ["options"], refuse);
}

export function toFlags(options: ModelOptions, otherKeys: readonly string[] = []): ModelFlags {
  checkOptions(options, [...KEYS, ...otherKeys]);
  const { schema, policies, links, allowEmpty, validation, quotas, values, stack } = options;
  const given = Object.entries({ schema, policies, links, allowEmpty, validation });
  const typed = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  const quota = quotas && withQuotas(quotas, (...problem) => refuse(["options", "quotas"], ...problem));
  return {
    schema: "schema",
    policies: "policies",
    validation: "STRICT",
    ...typed,
    typed,
    quota,
    value: values,
    stack,
  };
}

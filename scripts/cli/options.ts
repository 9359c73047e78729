import { Command, InvalidArgumentError, Option } from "commander";
import { VALUE_NAME, type Values } from "../../model/policies/fill-values";
import type { Validation } from "../../model/service-rules";
import { DEFAULT_QUOTAS, type Quotas, withQuotas } from "../../model/service-rules";
import { reportFailuresIn } from "./failure";

export interface ModelFlags {
  readonly schema: string;
  readonly policies: string;
  readonly links?: string;
  readonly allowEmpty?: boolean;
  readonly validation: Validation;
  readonly quota?: Quotas;
  readonly stack?: string;
  readonly value?: Values;
  /** The flags that the user gave, without the defaults of the others. */
  readonly typed?: Partial<Pick<ModelFlags, "schema" | "policies" | "links" | "allowEmpty" | "validation">>;
}

/** The options that every subcommand takes. */
export interface CommonOptions<Format extends string = "text"> extends ModelFlags {
  readonly format: Format | "text" | "json";
}

const STACK_SETTINGS = ["schema", "policies", "links", "allowEmpty", "validation"];

/** Makes a subcommand with the common options. `formats` are its output formats other than text and JSON. */
export function subcommand(name: string, summary: string, formats: readonly string[] = []): Command {
  const quotas = Object.keys(DEFAULT_QUOTAS).join(", ");
  return new Command(name)
    .description(summary)
    .optionsGroup("Model:")
    .option("--schema <path>", "a schema file, or a folder of them", "schema")
    .option("--policies <path>", "a .cedar file, or a folder of them", "policies")
    .option("--links <file>", "template links, in place of links.yaml in the policies folder")
    .option("--allow-empty", "let the policies path be missing, or hold no policy")
    .option(
      "--validation <mode>",
      "STRICT, or OFF to make the validator's findings warnings",
      toValidation,
      "STRICT",
    )
    .option("--quota <name=value>", `a quota that AWS has raised: ${quotas}`, addQuota)
    .option("--stack <name>", "a synthesized stack, by name or folder: its paths, inline policies and values")
    .option("--value <name=text>", "what fills ${name} in the files", addValue)
    .optionsGroup("Options:")
    .addOption(
      new Option("--format <format>", "how to print results")
        .choices(["text", "json", ...formats])
        .default("text"),
    )
    .hook("preAction", (command) => {
      reportFailuresIn(command.opts().format);
      const typed = Object.entries(command.opts()).filter(
        ([key]) => command.getOptionValueSource(key) === "cli" && STACK_SETTINGS.includes(key),
      );
      command.setOptionValue("typed", Object.fromEntries(typed));
    });
}

export function entitiesOption(): Option {
  return new Option("--entities <file>", "entities, in place of those that a table names or has beside it");
}

export function examples(...commands: string[]): string {
  return `\nExamples:\n${commands.map((command) => `  ${command}`).join("\n")}`;
}

/** Parses an option that is a number within bounds. */
export function numberFrom(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (value >= least && value <= most) return value;
    const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Expected a number ${range}.`);
  };
}

function toValidation(text: string): Validation {
  const mode = text.toUpperCase();
  if (mode === "STRICT" || mode === "OFF") return mode;
  throw new InvalidArgumentError("Expected STRICT or OFF.");
}

function addQuota(text: string, earlier: Quotas | undefined): Quotas {
  const [name = "", value] = text.split("=");
  return withQuotas({ ...earlier, [name]: Number(value) }, (message, hint) => {
    throw new InvalidArgumentError(`${message}: ${hint}`);
  });
}

function addValue(text: string, earlier: Values | undefined): Values {
  const [name = "", ...rest] = text.split("=");
  if (rest.length === 0 || !VALUE_NAME.test(name))
    throw new InvalidArgumentError("Expected NAME=TEXT, such as pool=eu-west-1_Ab12.");
  return { ...earlier, [name]: rest.join("=") };
}

import { mapValues } from "../../model/collections";
import type { Report } from "../../model/data";
import { readSource } from "../../model/files/read-text";
import { Source, wholeFile } from "../../model/files/source";
import { type Findings, ModelError } from "../../model/findings";
import { type CheckOptions, checkPolicies } from "../../model/policies/check-policies";
import { fillPolicies, type Values } from "../../model/policies/fill-values";
import { loadPolicies, type PolicyPaths, readLink } from "../../model/policies/load-policies";
import { parseOneEach } from "../../model/policies/parse-policies";
import { warnOfPlaceholders } from "../../model/policies/placeholders";
import { toPolicy } from "../../model/policies/policy-names";
import { joinPolicies, type Link, type Policies, type Policy, SLOTS } from "../../model/policies/policy-set";
import { withSampleArguments } from "../../model/policies/unknowns";
import type { Schema } from "../../model/schema/schema";
import { quote, suggest } from "../../model/text";
import type { LinkOptions, StatementOptions } from "../interfaces";
import { holdsUnfillable, holdsValue, UNFILLABLE } from "../terraform/terraform-text";
import { TerraformValues } from "../terraform/terraform-values";

export type Kind = keyof Policies;

interface UnparsedStatement {
  readonly kind: "policies" | "templates";
  readonly name: string;
  readonly description?: string;
  readonly source: Source;
}

/** Collects and checks all that one stack puts in one store, from files and inline. */
export class Declarations {
  readonly values = new TerraformValues();
  /** Further checks of the whole set, which run at synth. */
  readonly checks: ((set: Policies, findings: Findings) => void)[] = [];
  /** The `values` prop, with a run of digits standing for each Terraform value. */
  readonly named: Values;
  /** The policies from files, with no placeholder filled in. */
  readonly asWritten: Policies;
  private readonly fromFiles: Policies;
  private readonly added = { policies: [] as Policy[], templates: [] as Policy[], links: [] as Link[] };
  /** Statements wait here until they are needed, since Cedar parses many at once much faster. */
  private readonly unparsed: UnparsedStatement[] = [];
  private merged?: Policies;
  private checked?: Findings;

  constructor(
    readonly schema: Schema | undefined,
    readonly rules: CheckOptions,
    paths: PolicyPaths,
    readonly findings: Findings,
    given: Values = {},
  ) {
    this.named = mapValues(given, (value, name) => this.values.hide(value, `the value ${name}`));
    this.asWritten = loadPolicies(paths, schema, findings);
    this.fromFiles = this.filled(this.asWritten);
  }

  filled<Set extends Policies>(set: Set): Set {
    return fillPolicies(set, this.named);
  }

  get inline(): Policies {
    this.parsePending();
    return this.added;
  }

  /** The policies from files and inline. This is the same object until something is added, so callers can cache by it. */
  get all(): Policies {
    this.merged ??= joinPolicies([this.fromFiles, this.filled(this.inline)]);
    return this.merged;
  }

  /** `path` is the construct's path, which findings show in the place of a file name. */
  addStatement(kind: "policies" | "templates", name: string, input: StatementOptions, path: string): void {
    this.changed();
    const source = this.sourceOf(name, input, path);
    if (source) this.unparsed.push({ kind, name, description: input.description, source });
  }

  /** Adds a template of another stack, so that links here can be checked against it. */
  addKnownTemplate(template: Policy): void {
    this.changed();
    this.added.templates.push(template);
  }

  addLink(name: string, template: string, input: LinkOptions, path: string): void {
    this.changed();
    const place = wholeFile(path);
    const report: Report = (_, message, hint) => this.findings.error(place, `${name}: ${message}`, hint);
    const texts = SLOTS.flatMap(
      (slot) => (typeof input[slot] === "object" ? input[slot].id : input[slot]) ?? [],
    );
    const types = SLOTS.map((slot) => (typeof input[slot] === "object" ? input[slot].type : ""));
    if (holdsValue([name, ...types].join(" "))) {
      return void report([], "a name or an entity's type cannot hold a Terraform value", "use fixed text");
    }
    if (texts.some((text) => holdsUnfillable(String(text))))
      return void report([], UNFILLABLE.message, UNFILLABLE.hint);
    const entities = SLOTS.map((slot) => {
      const given = input[slot];
      const hide = (text: string): string => this.values.hide(text, `${name} ${slot}`);
      return [slot, typeof given === "string" ? hide(given) : given && { ...given, id: hide(given.id) }];
    });
    const link = readLink({ name, template, ...Object.fromEntries(entities) }, place, this.schema, report);
    if (link) this.added.links.push(link);
  }

  /** Throws unless a policy, template or link of this kind has the name. */
  expect(kind: Kind, name: string, what: string): void {
    const names = this.all[kind].map((each) => each.name);
    if (names.includes(name)) return;
    // The name may be missing only because its file does not parse, so those errors come first.
    if (this.findings.errorCount > 0) throw new ModelError(this.check().diagnostics);
    throw new Error(
      `There is no ${what} named ${quote(name)}: ${suggest(name, names) ?? "the store has none"}`,
    );
  }

  /** Returns every finding, both from reading the policies and from checking them. */
  check(): Findings {
    if (this.checked) return this.checked;
    const { policies, templates, links } = this.all;
    const checkable = (list: readonly Policy[]): Policy[] =>
      list.map((each) => withSampleArguments(each, this.values.placeholders));
    this.checked = this.findings.copy();
    const set = { policies: checkable(policies), templates: checkable(templates), links };
    checkPolicies(set, this.schema, this.rules, this.checked);
    warnOfPlaceholders(this.all, this.checked);
    for (const check of this.checks) check(this.all, this.checked);
    return this.checked;
  }

  private parsePending(): void {
    const pending = this.unparsed.splice(0);
    const statements = parseOneEach(
      pending.map(({ source }) => source),
      this.findings,
    );
    for (const [index, { kind, name, description }] of pending.entries()) {
      const statement = statements[index];
      if (!statement) continue;
      const { place, slots } = statement;
      if (kind === "policies" && slots.length > 0) {
        this.findings.error(place, `${name}: a policy cannot have a slot`, "declare it as a template");
      } else if (kind === "templates" && slots.length === 0) {
        const hint = "put ?principal or ?resource in its scope, or declare it as a policy";
        this.findings.error(place, `${name}: a template needs a slot`, hint);
      } else {
        this.added[kind].push(toPolicy(statement, name, description));
      }
    }
  }

  private changed(): void {
    this.merged = undefined;
    this.checked = undefined;
  }

  private sourceOf(
    name: string,
    { statement, file, description }: StatementOptions,
    path: string,
  ): Source | undefined {
    const refuse = (message: string, hint: string): undefined =>
      this.findings.error(wholeFile(path), message, hint);
    if (holdsValue(`${name} ${description}`)) {
      return refuse("a name or a description cannot hold a Terraform value", "use fixed text");
    }
    if ((statement === undefined) === (file === undefined)) {
      return refuse(`${name}: expected either statement or file`, "give exactly one of the two");
    }
    if (file !== undefined) return readSource(file, this.findings);
    if (holdsUnfillable(statement ?? "")) return refuse(`${name}: ${UNFILLABLE.message}`, UNFILLABLE.hint);
    const text = this.values.hide(statement ?? "", name);
    if (!this.values.placeholders.includes(text.trim())) return new Source(path, text);
    const hint = "write the policy out, with the value inside a Cedar string or in the place of a number";
    return refuse(
      `${name}: a whole statement cannot be a Terraform value, since it could not be checked`,
      hint,
    );
  }
}

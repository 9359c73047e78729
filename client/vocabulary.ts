import type { DataMap } from "../model/data";
import { type DataPath, describeValue, isMap, type Report } from "../model/data";
import { checkUid } from "../model/entities/read-values";
import { resolveSchema } from "../model/schema/resolve-schema";
import { type Action, actionSpellings, fullTypeNames, type Schema } from "../model/schema/schema";
import { uidViolations } from "../model/service-rules";
import { quote, suggest } from "../model/text";
import { baseName, type EntityUid, formatUid, isActionType } from "../model/uid";
import { InputError } from "./client-errors";
import type { LinkFilter } from "./shapes";

/** A schema's entity types and actions, by the names that an application may use. */
export class Vocabulary {
  readonly schema: Schema;
  private readonly types: ReadonlyMap<string, string>;
  private readonly actions: ReadonlyMap<string, Action>;

  constructor(json: unknown) {
    try {
      this.schema = resolveSchema(json as Schema["json"]);
    } catch (cause) {
      const message = "schema: expected the `schema` that `avp types` writes, or a schema in Cedar's JSON";
      throw new InputError(message, { cause });
    }
    this.types = fullTypeNames(this.schema);
    this.actions = actionSpellings(this.schema);
  }

  action(name: unknown, path: DataPath, report: Report): Action | undefined {
    if (typeof name !== "string") return report(path, `expected an action, found ${describeValue(name)}`);
    const action = this.actions.get(name);
    if (action) return action;
    const alike = [...new Set(this.actions.values())].filter(({ uid }) => uid.id === name);
    const hint = inFull(alike.map(({ uid }) => formatUid(uid))) ?? suggest(name, this.actions.keys());
    return report(path, `${quote(name)} names no single action that can be asked about`, hint);
  }

  type(name: unknown, path: DataPath, report: Report): string | undefined {
    if (typeof name !== "string")
      return report(path, `expected an entity type, found ${describeValue(name)}`);
    const type = this.types.get(name);
    if (type !== undefined) return type;
    const alike = [...new Set(this.types.values())].filter((full) => baseName(full) === name);
    return report(
      path,
      `${quote(name)} names no single entity type`,
      inFull(alike) ?? suggest(name, this.types.keys()),
    );
  }

  /** Reads the parts of a link that are given. */
  link(fields: DataMap, path: DataPath, report: Report, needsTemplate: boolean): LinkFilter {
    const { template } = fields;
    const link: { template?: string; principal?: EntityUid; resource?: EntityUid } = {};
    if (typeof template === "string" && template !== "") link.template = template;
    else if (needsTemplate || template !== undefined)
      report([...path, "template"], `expected a template's name or id, found ${describeValue(template)}`);
    for (const slot of ["principal", "resource"] as const)
      if (fields[slot] !== undefined) link[slot] = this.entityUid(fields[slot], [...path, slot], report);
    return link;
  }

  /** Reads a type and an id for a link's slot or a table's key, where an action is not allowed. */
  entityUid(input: unknown, path: DataPath, report: Report): EntityUid | undefined {
    const uid = this.uid(input, path, report);
    return uid && isActionType(uid.type) ? report(path, "expected an entity, found an action") : uid;
  }

  uid(input: unknown, path: DataPath, report: Report): EntityUid | undefined {
    if (!isMap(input) || typeof input.type !== "string") {
      return report(path, `expected an entity, found ${describeValue(input)}`, "write { type, id }");
    }
    const [type, { id }] = [this.type(input.type, [...path, "type"], report), input];
    if (type === undefined) return undefined;
    if (typeof id !== "string") return report([...path, "id"], `expected text, found ${describeValue(id)}`);
    const [violation] = uidViolations({ type, id });
    if (violation) return report(path, violation.message);
    return checkUid({ type, id }, [...path, "id"], { schema: this.schema, report });
  }
}

function inFull(names: readonly string[]): string | undefined {
  return names.length > 0 ? `write it in full: ${names.join(" or ")}` : undefined;
}

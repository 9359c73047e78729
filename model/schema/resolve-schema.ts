import type { SchemaJson } from "../cedar";
import { mapValues } from "../collections";
import { isMap } from "../data";
import { formatUid } from "../uid";
import {
  type Action,
  type EntityType,
  EXTENSION_TYPES,
  type RecordType,
  type Schema,
  type ValueType,
} from "./schema";

/** Cedar's JSON for a type, with the members of all its variants. */
interface TypeJson {
  readonly type: string;
  readonly name?: string;
  readonly element?: TypeJson;
  readonly attributes?: Readonly<Record<string, TypeJson>>;
  readonly required?: boolean;
}

const NO_ATTRIBUTES: RecordType = { kind: "Record", attributes: new Map() };

/** Resolves the names in a schema that Cedar has accepted. */
export function resolveSchema(json: SchemaJson<string>): Schema {
  const names = new NameResolver(json);
  const entityTypes = new Map<string, EntityType>();
  const actions = new Map<string, Action>();
  for (const [namespace, definition] of Object.entries(json)) {
    const entities = (types: string[] = []): string[] => types.map((type) => names.entity(type, namespace));
    for (const [base, declared] of Object.entries(definition.entityTypes)) {
      const name = qualify(namespace, base);
      const standard = "enum" in declared ? {} : declared;
      entityTypes.set(name, {
        name,
        shape: names.record(standard.shape, namespace),
        tags: standard.tags && names.type(standard.tags, namespace),
        memberOfTypes: entities(standard.memberOfTypes),
        ids: "enum" in declared ? declared.enum : undefined,
      });
    }
    for (const [id, { appliesTo, memberOf }] of Object.entries(definition.actions)) {
      const uid = { type: qualify(namespace, "Action"), id };
      actions.set(formatUid(uid), {
        uid,
        parents: (memberOf ?? []).map((group) => ({
          type: names.actionType(group, namespace),
          id: group.id,
        })),
        principalTypes: entities(appliesTo?.principalTypes),
        resourceTypes: entities(appliesTo?.resourceTypes),
        context: names.record(appliesTo?.context, namespace),
      });
    }
  }
  return { json, entityTypes, actions };
}

/** Cedar converts each type name in its own syntax to `EntityOrCommon`. This restores the usual JSON forms. */
export function withPlainTypes(json: SchemaJson<string>, namespaces: readonly string[]): SchemaJson<string> {
  const names = new NameResolver(json);
  const rewrite = (value: unknown, namespace: string): unknown => {
    if (!isMap(value)) return value;
    if (value.type !== "EntityOrCommon" || typeof value.name !== "string")
      return mapValues(value, (inner) => rewrite(inner, namespace));
    const { type, name, ...rest } = value;
    return { ...names.plain(name, namespace), ...rest };
  };
  return mapValues(json, (definition, namespace) =>
    namespaces.includes(namespace) ? (rewrite(definition, namespace) as typeof definition) : definition,
  );
}

function qualify(namespace: string, name: string): string {
  return namespace === "" || name.includes("::") ? name : `${namespace}::${name}`;
}

/**
 * Resolves names as Cedar does: the namespace, then the empty one, then built-ins, and common types before entities.
 */
class NameResolver {
  private readonly entities = new Set<string>();
  private readonly common = new Map<string, { json: TypeJson; namespace: string; resolved?: ValueType }>();

  constructor(private readonly json: SchemaJson<string>) {
    for (const [namespace, { entityTypes, actions, commonTypes = {} }] of Object.entries(json)) {
      // An attribute may hold actions.
      if (Object.keys(actions).length > 0) this.entities.add(qualify(namespace, "Action"));
      for (const name of Object.keys(entityTypes)) this.entities.add(qualify(namespace, name));
      for (const [name, type] of Object.entries(commonTypes)) {
        this.common.set(qualify(namespace, name), { json: type, namespace });
      }
    }
  }

  entity(name: string, namespace: string): string {
    return this.entities.has(qualify(namespace, name)) ? qualify(namespace, name) : name;
  }

  actionType({ id, type = "Action" }: { id: string; type?: string }, namespace: string): string {
    return Object.hasOwn(this.json[namespace]?.actions ?? {}, id) ? qualify(namespace, type) : type;
  }

  record(json: TypeJson | undefined, namespace: string): RecordType {
    const type = json && this.type(json, namespace);
    return type?.kind === "Record" ? type : NO_ATTRIBUTES;
  }

  type({ type, name = "", element, attributes = {} }: TypeJson, namespace: string): ValueType {
    if (type === "String" || type === "Long" || type === "Boolean") return { kind: type };
    if (type === "Set" && element) return { kind: "Set", element: this.type(element, namespace) };
    if (type === "Entity") return { kind: "Entity", name: this.entity(name, namespace) };
    if (type === "Extension") return builtIn(name);
    if (type === "EntityOrCommon") return this.named(name, namespace, true);
    if (type !== "Record") return this.named(type, namespace, false);
    const members = Object.entries(attributes).map(
      ([key, json]) => [key, { type: this.type(json, namespace), required: json.required ?? true }] as const,
    );
    return { kind: "Record", attributes: new Map(members) };
  }

  plain(name: string, namespace: string): TypeJson {
    for (const candidate of [qualify(namespace, name), name]) {
      if (this.common.has(candidate)) return { type: name };
      if (this.entities.has(candidate)) return { type: "Entity", name };
    }
    const type = this.named(name, namespace, false);
    return type.kind === "Extension" ? { type: type.kind, name: type.name } : { type: type.kind };
  }

  private named(name: string, namespace: string, mayBeEntity: boolean): ValueType {
    for (const candidate of [qualify(namespace, name), name]) {
      const common = this.common.get(candidate);
      if (common) {
        common.resolved ??= this.type(common.json, common.namespace);
        return common.resolved;
      }
      if (mayBeEntity && this.entities.has(candidate)) return { kind: "Entity", name: candidate };
    }
    return builtIn(name.replace(/^__cedar::/, ""));
  }
}

function builtIn(name: string): ValueType {
  if (name === "String" || name === "Long") return { kind: name };
  if (name === "Bool" || name === "Boolean") return { kind: "Boolean" };
  const extension = EXTENSION_TYPES.find((known) => known === name);
  if (!extension) throw new Error(`The schema names the type ${name}, which it does not declare.`);
  return { kind: "Extension", name: extension };
}

// Written by `avp types`. Change the schema and run it again, rather than editing this.
// biome-ignore-all format: generated
// biome-ignore-all lint: generated
/* eslint-disable */

/** An entity with all that the schema requires of it. */
export type Entity<Type extends keyof Entities = keyof Entities> = Entities[Type];

/** An entity by name alone. */
export type Reference<Type extends keyof Entities = keyof Entities> = Type extends unknown
  ? Pick<Entities[Type], "type" | "id">
  : never;

export type Action = Question["action"];

/** A client of this schema is an `AuthorizationClient<Types>`. */
export interface Types {
  readonly question: Question;
  readonly reference: Reference;
  readonly entity: Entity;
  readonly filter: FilterQuestion;
  /** An id is any text. */
  readonly template: Template | (string & Record<never, never>);
}

/** As a parent or a value, an entity is whole or only named. */
export type Related<Type extends keyof Entities> =
  | Entity<Type>
  | (Reference<Type> & { readonly attrs?: never; readonly parents?: never; readonly tags?: never });

/** A principal or a resource may be only named where `entities` describes it. */
export type Parties<Principal extends keyof Entities, Resource extends keyof Entities> =
  | { readonly principal: Entity<Principal>; readonly resource: Entity<Resource>; readonly entities?: readonly Entity[] }
  | { readonly principal: Related<Principal>; readonly resource: Related<Resource>; readonly entities: readonly Entity[] };

/** One side is an entity, and the other only a type. */
export type OpenParties<Principal extends keyof Entities, Resource extends keyof Entities> =
  | ({ readonly resourceType: Entities[Resource]["type"]; readonly resource?: never } & (
      | { readonly principal: Entity<Principal>; readonly entities?: readonly Entity[] }
      | { readonly principal: Related<Principal>; readonly entities: readonly Entity[] }))
  | ({ readonly principalType: Entities[Principal]["type"]; readonly principal?: never } & (
      | { readonly resource: Entity<Resource>; readonly entities?: readonly Entity[] }
      | { readonly resource: Related<Resource>; readonly entities: readonly Entity[] }));

export type Many<Item> = readonly Item[] | ReadonlySet<Item>;

export interface Entities {
  "FinancialApp::User": {
    readonly type: "User" | "FinancialApp::User";
    readonly id: string;
    readonly attrs: {
      readonly department: string;
      readonly clearance_level: number | bigint;
    };
    readonly parents?: Many<Related<"FinancialApp::Role">>;
    readonly tags?: Readonly<Record<string, never>>;
  };
  User: Entities["FinancialApp::User"];
  "FinancialApp::Role": {
    readonly type: "Role" | "FinancialApp::Role";
    readonly id: string;
    readonly attrs?: Record<string, never>;
    readonly parents?: Many<never>;
    readonly tags?: Readonly<Record<string, never>>;
  };
  Role: Entities["FinancialApp::Role"];
  "FinancialApp::Library": {
    readonly type: "Library" | "FinancialApp::Library";
    readonly id: string;
    readonly attrs?: Record<string, never>;
    readonly parents?: Many<never>;
    readonly tags?: Readonly<Record<string, never>>;
  };
  Library: Entities["FinancialApp::Library"];
  "FinancialApp::Document": {
    readonly type: "Document" | "FinancialApp::Document";
    readonly id: string;
    readonly attrs: {
      readonly classification: string;
      readonly department: string;
    };
    readonly parents?: Many<never>;
    readonly tags?: Readonly<Record<string, never>>;
  };
  Document: Entities["FinancialApp::Document"];
}

export type Question =
  | ({
    readonly action:
      | "Read"
      | "FinancialApp::Action::\"Read\""
      | "Edit"
      | "FinancialApp::Action::\"Edit\""
      | "Delete"
      | "FinancialApp::Action::\"Delete\"";
    readonly context?: Record<string, never>;
  } & Parties<"FinancialApp::User", "FinancialApp::Document">)
  | ({
    readonly action:
      | "List"
      | "FinancialApp::Action::\"List\"";
    readonly context?: Record<string, never>;
  } & Parties<"FinancialApp::User", "FinancialApp::Library">);

export type FilterQuestion =
  | ({
    readonly action:
      | "Read"
      | "FinancialApp::Action::\"Read\""
      | "Edit"
      | "FinancialApp::Action::\"Edit\""
      | "Delete"
      | "FinancialApp::Action::\"Delete\"";
    readonly context?: Record<string, never>;
  } & OpenParties<"FinancialApp::User", "FinancialApp::Document">)
  | ({
    readonly action:
      | "List"
      | "FinancialApp::Action::\"List\"";
    readonly context?: Record<string, never>;
  } & OpenParties<"FinancialApp::User", "FinancialApp::Library">);

export type Template = "share-document";

/** For `new AuthorizationClient({ schema, … })`. */
export const schema: {
  readonly [namespace: string]: unknown;
  readonly "~types"?: Types;
} = {
  "FinancialApp": {
    "entityTypes": {
      "User": {
        "memberOfTypes": [
          "Role"
        ],
        "shape": {
          "type": "Record",
          "attributes": {
            "department": {
              "type": "String"
            },
            "clearance_level": {
              "type": "Long"
            }
          }
        }
      },
      "Role": {},
      "Library": {},
      "Document": {
        "shape": {
          "type": "Record",
          "attributes": {
            "classification": {
              "type": "String"
            },
            "department": {
              "type": "String"
            }
          }
        }
      }
    },
    "actions": {
      "Read": {
        "appliesTo": {
          "principalTypes": [
            "User"
          ],
          "resourceTypes": [
            "Document"
          ]
        }
      },
      "Edit": {
        "appliesTo": {
          "principalTypes": [
            "User"
          ],
          "resourceTypes": [
            "Document"
          ]
        }
      },
      "Delete": {
        "appliesTo": {
          "principalTypes": [
            "User"
          ],
          "resourceTypes": [
            "Document"
          ]
        }
      },
      "List": {
        "appliesTo": {
          "principalTypes": [
            "User"
          ],
          "resourceTypes": [
            "Library"
          ]
        }
      }
    }
  }
};

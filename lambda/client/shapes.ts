/** What applications hand over. `avp types` writes narrower forms of these, for one schema. */

/** An entity by name alone. The namespace may be left off where only one type can be meant. */
export interface Reference {
  readonly type: string;
  readonly id: string;
}

/** An entity with what policies may read of it. A parent or an attribute may be a whole entity too. */
export interface Entity extends Reference {
  readonly attrs?: object;
  readonly parents?: readonly Entity[] | ReadonlySet<Entity>;
  readonly tags?: object;
}

export interface Question {
  readonly principal: Entity;
  /** Its id, or `App::Action::"Read"` where namespaces share that id. */
  readonly action: string;
  readonly resource: Entity;
  readonly context?: object;
  /** Entities that the question only refers to, or that a policy names. */
  readonly entities?: readonly Entity[];
}

/** A template with its slots filled. Give exactly the slots that it has. */
export interface Link<Slot = Reference> {
  /** The template's `policyTemplateId`. */
  readonly template: string;
  readonly principal?: Slot;
  readonly resource?: Slot;
}

/** What a client takes: these loose forms, or the `Types` that `avp types` writes. */
export interface SchemaTypes {
  readonly question: Question;
  readonly reference: Reference;
}

/** Cedar's JSON form of a schema. `~types` is for the compiler alone, and no namespace can have that name. */
export interface TypedSchema<Types extends SchemaTypes> {
  readonly [namespace: string]: unknown;
  readonly "~types"?: Types;
}

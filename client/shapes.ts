/** What applications hand over and get back. `avp types` writes narrower forms of these, for one schema. */

/** An entity by name alone. The namespace may be left off where only one type can be meant. */
export interface Reference {
  /** Its entity type. */
  readonly type: string;
  /** Its id, as plain text. */
  readonly id: string;
}

/** An entity with what policies may read of it. A parent or an attribute may be a whole entity too. */
export interface Entity extends Reference {
  /**
   * Its attributes, by name.
   * @default - none
   */
  readonly attrs?: object;
  /**
   * The entities that it is directly in.
   * @default - none
   */
  readonly parents?: readonly Entity[] | ReadonlySet<Entity>;
  /**
   * Its tags, by key.
   * @default - none
   */
  readonly tags?: object;
}

export interface Question {
  /** Who asks. */
  readonly principal: Entity;
  /** The action's id, or `App::Action::"Read"` where namespaces share that id. */
  readonly action: string;
  /** What they ask about. */
  readonly resource: Entity;
  /**
   * The circumstances, as the schema declares them for the action.
   * @default - an empty context
   */
  readonly context?: object;
  /**
   * Entities that the question only refers to, or that a policy names.
   * @default - none
   */
  readonly entities?: readonly Entity[];
}

/** What was decided. A denial is an answer like any other. */
export interface Answer {
  /** True only for ALLOW with no errors: Cedar skips a policy that fails, and that one may be a forbid. */
  readonly allowed: boolean;
  /** The determining policies, sorted. Empty for a denial by default. */
  readonly policyIds: readonly string[];
  /** One for each policy that could not be evaluated. */
  readonly errors: readonly string[];
}

/** A question with one side left open: give `principal` and `resourceType`, or `principalType` and `resource`. */
export type FilterQuestion = Omit<Question, "principal" | "resource"> &
  (
    | { readonly principal: Entity; readonly resourceType: string }
    | { readonly principalType: string; readonly resource: Entity }
  );

/** A template with its slots filled. Give exactly the slots that it has. */
export interface Link<Slot = Reference, Template = string> {
  /** The template's name or its `policyTemplateId`. */
  readonly template: Template;
  /**
   * The entity for `?principal`.
   * @default - the template has no such slot
   */
  readonly principal?: Slot;
  /**
   * The entity for `?resource`.
   * @default - the template has no such slot
   */
  readonly resource?: Slot;
}

/** Which links are meant: those that have every part that is given. */
export type LinkFilter<Slot = Reference, Template = string> = Partial<Link<Slot, Template>>;

/** A link that the store holds. Its types have their namespaces. */
export interface StoredLink<Slot = Reference> extends Link<Slot> {
  /** The link's own id. */
  readonly policyId: string;
  /** The effect of its template. */
  readonly effect: "permit" | "forbid";
}

/** What a client takes: these loose forms, or the `Types` that `avp types` writes. */
export interface SchemaTypes {
  /** What `decide` takes. */
  readonly question: Question;
  /** What fills a slot of a template. */
  readonly reference: Reference;
  /**
   * What an entity table holds.
   * @default - the loose `Entity`, for types that an earlier release wrote
   */
  readonly entity?: Entity;
  /**
   * What `filter` takes.
   * @default - the loose `FilterQuestion`, for types that an earlier release wrote
   */
  readonly filter?: FilterQuestion;
  /**
   * What names a template.
   * @default - any text
   */
  readonly template?: string;
}

/** One member of some `SchemaTypes`, or the loose form where they lack it. */
export type TypeIn<Types, Key extends keyof SchemaTypes> =
  Types extends Record<Key, infer Each> ? Each : NonNullable<SchemaTypes[Key]>;

/** Cedar's JSON form of a schema. `~types` is for the compiler alone, and no namespace can have that name. */
export interface TypedSchema<Types extends SchemaTypes> {
  readonly [namespace: string]: unknown;
  readonly "~types"?: Types;
}

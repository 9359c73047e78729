type Values = Record<string, unknown>;
type Texts<Name extends string> = Record<Name, string>;

/** The attributes that the stand-ins read, by the type of the resource. */
interface Applied {
  aws_cognito_user_pool: Texts<"id" | "arn" | "name" | "endpoint"> & { schema: Texts<"name">[] };
  aws_cognito_user_pool_client: { id: string; user_pool_id: string; read_attributes: string[] | null };
  aws_cognito_user_group: Texts<"user_pool_id" | "name">;
  aws_lambda_function: Texts<"arn" | "invoke_arn" | "function_name" | "region">;
  aws_lambda_permission: Texts<"function_name" | "action" | "principal" | "region"> & { source_arn?: string };
}

/** Holds what Terraform has applied outside Verified Permissions. The other stand-ins get their settings from here. */
export class Inventory {
  private readonly byType = new Map<string, Map<string, Values>>();
  private readonly created = new Set<string>();

  /** Lists the resources of a type that have the `wanted` attributes, in the form of Terraform's state. */
  all<State = Values>(type: string, wanted: Partial<NoInfer<State>> = {}): State[] {
    const conditions = Object.entries(wanted);
    const states = [...(this.byType.get(type)?.values() ?? [])];
    return states.filter((state) => conditions.every(([name, value]) => state[name] === value)) as State[];
  }

  /** Does what `all` does, with typed results for the types that the stand-ins read. */
  find<Type extends keyof Applied>(type: Type, wanted: Partial<Applied[Type]> = {}): Applied[Type][] {
    return this.all<Applied[Type]>(type, wanted);
  }

  get(type: string, key: string): Values | undefined {
    return this.byType.get(type)?.get(key);
  }

  put(type: string, key: string, state: Values): void {
    this.byType.set(type, (this.byType.get(type) ?? new Map()).set(key, state));
    this.created.add(`${type} ${key}`);
  }

  delete(type: string, key: string): void {
    this.byType.get(type)?.delete(key);
  }

  /** Says whether this sandbox ever created the resource, even if it has since been deleted. */
  hasCreated(type: string, key: string): boolean {
    return this.created.has(`${type} ${key}`);
  }
}

/**
 * Terraform forgets a resource that is reported as gone. One that this sandbox did not create must have come from a
 * real state, so it gets this error instead.
 */
export const notCreatedHere = (what: string): string =>
  `This sandbox did not create ${what}, and will not report it as deleted`;

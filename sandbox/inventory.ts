type Values = Record<string, unknown>;

/** The attributes that the stand-ins read, by the type of the resource. */
interface Applied {
  aws_cognito_user_pool: {
    id: string;
    arn: string;
    name: string;
    endpoint: string;
    schema: { name: string }[];
  };
  aws_cognito_user_pool_client: { id: string; user_pool_id: string; read_attributes: string[] | null };
  aws_cognito_user_group: { user_pool_id: string; name: string };
  aws_lambda_function: { arn: string; invoke_arn: string; function_name: string; region: string };
  aws_lambda_permission: {
    function_name: string;
    action: string;
    principal: string;
    source_arn: string | null;
    region: string;
  };
}

/** What Terraform has applied outside Verified Permissions. The other stand-ins are wired from this alone. */
export class Inventory {
  private readonly byType = new Map<string, Map<string, Values>>();
  private readonly created = new Set<string>();

  /** The resources of a type, as Terraform's state holds them, that have the `wanted` attributes. */
  all<State = Values>(type: string, wanted: Partial<NoInfer<State>> = {}): State[] {
    const conditions = Object.entries(wanted);
    const states = [...(this.byType.get(type)?.values() ?? [])];
    return states.filter((state) => conditions.every(([name, value]) => state[name] === value)) as State[];
  }

  /** As `all`, for the types that the stand-ins read. */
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

  /** Stays true after the resource is deleted. */
  hasCreated(type: string, key: string): boolean {
    return this.created.has(`${type} ${key}`);
  }
}

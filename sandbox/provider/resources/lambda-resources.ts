import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { invokeArnOf } from "../../functions/functions";
import {
  arnOf,
  type Context,
  findApplied,
  named,
  nameOf,
  randomId,
  recorded,
  regional,
  tagged,
} from "../resource";
import {
  block,
  bool,
  computed,
  defaulting,
  each,
  immutable,
  listOf,
  mapOf,
  number,
  optional,
  optionalComputed,
  optionals,
  required,
  type StateOf,
  setOf,
  string,
} from "../shape";
import { role } from "./iam-resources";

const MOST_ENVIRONMENT_BYTES = 4096;

const functionShape = {
  ...regional,
  ...tagged,
  function_name: immutable,
  ...each(required(string), "role", "filename"),
  source_code_hash: optional(string),
  ...each(required(string), "handler", "runtime"),
  architectures: defaulting(listOf(string), ["x86_64"]),
  memory_size: defaulting(number, 128),
  timeout: defaulting(number, 3),
  environment: block({ variables: optional(mapOf(string)) }),
  ...each(computed(string), "arn", "invoke_arn"),
};

function deploy(state: StateOf<typeof functionShape>, hasNewCode: boolean, context: Context): void {
  const { arn, function_name: name, handler, runtime, region, timeout: timeoutSeconds } = state;
  findApplied(role, { arn: state.role }, context);
  if (!runtime.startsWith("nodejs"))
    throw new Error(`The sandbox has no stand-in for the runtime ${runtime}`);
  const variables = state.environment[0]?.variables ?? {};
  if (Buffer.byteLength(JSON.stringify(variables)) > MOST_ENVIRONMENT_BYTES) {
    throw new Error(`The environment of ${name} is over ${MOST_ENVIRONMENT_BYTES} bytes`);
  }
  const zip = hasNewCode ? readFileSync(resolve(context.directory, state.filename)) : undefined;
  const { account } = context.provider;
  context.functions.deploy(arn, { name, handler, timeoutSeconds, variables, account, region }, zip);
}

export const lambdaFunction = recorded("aws_lambda_function", functionShape, {
  ignores: {
    ...optionals({
      strings: "description kms_key_arn package_type",
      flags: "publish skip_destroy",
      numbers: "reserved_concurrent_executions",
      lists: "layers",
    }),
    logging_config: block({
      log_format: required(string),
      ...optionals({ strings: "log_group application_log_level system_log_level" }),
    }),
    tracing_config: block({ mode: required(string) }),
    ephemeral_storage: block(optionals({ numbers: "size" })),
    dead_letter_config: block({ target_arn: required(string) }),
    vpc_config: block({
      ipv6_allowed_for_dual_stack: optional(bool),
      ...each(required(setOf(string)), "subnet_ids", "security_group_ids"),
    }),
  },
  create(planned, context) {
    const { function_name: name, region } = planned;
    const arn = arnOf("lambda", region, context, `function:${name}`);
    if (context.inventory.all("aws_lambda_function", { arn }).length === 0) {
      deploy({ ...planned, arn }, true, context);
    }
    return { id: name, arn, invoke_arn: invokeArnOf(arn) };
  },
  // Like the real provider, an update takes new code only if the zip's name or hash has changed.
  update(planned, context, { filename, source_code_hash }) {
    deploy(planned, planned.filename !== filename || planned.source_code_hash !== source_code_hash, context);
  },
  delete: ({ arn }, { functions }) => functions.remove(arn),
});

export const lambdaPermission = recorded(
  "aws_lambda_permission",
  {
    ...regional,
    ...each(immutable, "function_name", "action", "principal"),
    source_arn: optional(string, { replaces: true }),
    statement_id: optionalComputed(string, { replaces: true }),
  },
  {
    ignores: optionals({ strings: "source_account statement_id_prefix" }),
    within: "function_name",
    create({ function_name: name, statement_id }, context) {
      findApplied(lambdaFunction, name.startsWith("arn:") ? { arn: name } : { function_name: name }, context);
      const id = statement_id ?? `terraform-${randomId(26)}`;
      return { id, statement_id: id };
    },
  },
);

export const logGroup = recorded(
  "aws_cloudwatch_log_group",
  {
    ...regional,
    ...tagged,
    ...named,
    skip_destroy: defaulting(bool, false),
    retention_in_days: defaulting(number, 0),
    arn: computed(string),
  },
  {
    ignores: optionals({ strings: "kms_key_id log_group_class", flags: "deletion_protection_enabled" }),
    survives: ({ skip_destroy }) => skip_destroy,
    create(planned, context) {
      const name = nameOf(planned);
      return { id: name, name, arn: arnOf("logs", planned.region, context, `log-group:${name}`) };
    },
  },
);

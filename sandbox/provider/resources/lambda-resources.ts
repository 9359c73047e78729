import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { arnOf, defaulting, demand, named, nameOf, optionals, randomId, recorded } from "../recorded";
import { type Context, regional, tagged } from "../resource";
import {
  block,
  bool,
  computed,
  listOf,
  mapOf,
  number,
  optional,
  optionalComputed,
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
  function_name: required(string, { replaces: true }),
  role: required(string),
  filename: required(string),
  source_code_hash: optional(string),
  handler: required(string),
  runtime: required(string),
  architectures: defaulting(listOf(string), ["x86_64"]),
  memory_size: defaulting(number, 128),
  timeout: defaulting(number, 3),
  environment: block({ variables: optional(mapOf(string)) }),
  arn: computed(string),
  invoke_arn: computed(string),
};

function deploy(state: StateOf<typeof functionShape>, hasNewCode: boolean, context: Context): void {
  const { arn, function_name: name, handler, runtime, region, timeout: timeoutSeconds } = state;
  demand(role, { arn: state.role }, context);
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
      subnet_ids: required(setOf(string)),
      security_group_ids: required(setOf(string)),
    }),
  },
  create(planned, context) {
    const { function_name: name, region } = planned;
    const arn = arnOf("lambda", region, context, `function:${name}`);
    if (context.inventory.all("aws_lambda_function", { arn }).length === 0) {
      deploy({ ...planned, arn }, true, context);
    }
    const invokeArn = `arn:aws:apigateway:${region}:lambda:path/2015-03-31/functions/${arn}/invocations`;
    return { id: name, arn, invoke_arn: invokeArn };
  },
  // Like the real provider, this never compares the bytes.
  update: (planned, context, prior) =>
    deploy(
      planned,
      planned.filename !== prior.filename || planned.source_code_hash !== prior.source_code_hash,
      context,
    ),
  delete: ({ arn }, { functions }) => functions.remove(arn),
});

export const lambdaPermission = recorded(
  "aws_lambda_permission",
  {
    ...regional,
    function_name: required(string, { replaces: true }),
    action: required(string, { replaces: true }),
    principal: required(string, { replaces: true }),
    source_arn: optional(string, { replaces: true }),
    statement_id: optionalComputed(string, { replaces: true }),
  },
  {
    ignores: optionals({ strings: "source_account statement_id_prefix" }),
    within: "function_name",
    create({ function_name: name, statement_id }, context) {
      demand(lambdaFunction, name.startsWith("arn:") ? { arn: name } : { function_name: name }, context);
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
    ignores: optionals({
      strings: "kms_key_id log_group_class",
      flags: "deletion_protection_enabled",
    }),
    survives: ({ skip_destroy }) => skip_destroy,
    create(planned, context) {
      const name = nameOf(planned);
      return { id: name, name, arn: arnOf("logs", planned.region, context, `log-group:${name}`) };
    },
  },
);

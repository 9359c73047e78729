import { setTimeout as sleep } from "node:timers/promises";
import type { DataMap } from "../../../model/data";
import { arnOf, type Context, recorded, regional, tagged } from "../resource";
import {
  block,
  bool,
  computed,
  each,
  immutable,
  listOf,
  number,
  optional,
  optionals,
  required,
  type StateOf,
  string,
} from "../shape";

const call = (region: string, { dynamodb, provider }: Context, operation: string, input: object) =>
  dynamodb.call({ account: provider.account, region }, operation, input);

const keys = { hash_key: immutable, range_key: optional(string, { replaces: true }) };

const keyNames = ({ hash_key, range_key }: StateOf<typeof keys>): string[] =>
  range_key ? [hash_key, range_key] : [hash_key];

const index = each(required(string), "name", "projection_type");
const localIndex = { ...index, range_key: required(string), non_key_attributes: optional(listOf(string)) };
const globalIndex = {
  ...index,
  hash_key: required(string),
  ...optionals({ strings: "range_key", numbers: "read_capacity write_capacity", sets: "non_key_attributes" }),
};

export const table = recorded(
  "aws_dynamodb_table",
  {
    ...regional,
    ...tagged,
    ...keys,
    name: immutable,
    attribute: block({ name: required(string), type: required(string) }, { repeats: "set" }),
    arn: computed(string),
  },
  {
    ignores: {
      ...optionals({
        strings: "billing_mode table_class stream_view_type",
        numbers: "read_capacity write_capacity",
        flags: "deletion_protection_enabled stream_enabled",
      }),
      point_in_time_recovery: block({ enabled: required(bool), recovery_period_in_days: optional(number) }),
      server_side_encryption: block({ enabled: required(bool), kms_key_arn: optional(string) }),
      ttl: block(optionals({ flags: "enabled", strings: "attribute_name" })),
      global_secondary_index: block(globalIndex, { repeats: "set" }),
      local_secondary_index: block(localIndex, { repeats: "set" }),
    },
    validate(config) {
      const { billing_mode, read_capacity, write_capacity }: DataMap = config;
      if ((billing_mode ?? "PROVISIONED") === "PROVISIONED" && !(read_capacity && write_capacity))
        throw new Error(
          'read_capacity and write_capacity must be at least 1 when billing_mode is "PROVISIONED"',
        );
    },
    async create(planned, context) {
      const { name: TableName, region, attribute } = planned;
      const names = keyNames(planned);
      await call(region, context, "CreateTable", {
        TableName,
        BillingMode: "PAY_PER_REQUEST",
        KeySchema: names.map((AttributeName, at) => ({ AttributeName, KeyType: at ? "RANGE" : "HASH" })),
        AttributeDefinitions: attribute
          .filter(({ name }) => names.includes(name))
          .map(({ name, type }) => ({ AttributeName: name, AttributeType: type })),
      });
      const describe = async () => (await call(region, context, "DescribeTable", { TableName })).Table;
      while (((await describe()) as DataMap).TableStatus !== "ACTIVE") await sleep(5);
      return { id: TableName, arn: arnOf("dynamodb", region, context, `table/${TableName}`) };
    },
    delete: ({ name, region }, context) => call(region, context, "DeleteTable", { TableName: name }),
  },
);

const itemShape = { ...regional, ...keys, table_name: immutable, item: required(string) };
type Item = StateOf<typeof itemShape>;

function keyOf(state: Item): Record<string, DataMap> {
  const item = JSON.parse(state.item);
  return Object.fromEntries(keyNames(state).map((name) => [name, item[name]]));
}

const put = ({ region, table_name: TableName, item }: Item, context: Context, condition = {}) =>
  call(region, context, "PutItem", { TableName, Item: JSON.parse(item), ...condition });

const remove = (state: Item, context: Context) =>
  call(state.region, context, "DeleteItem", { TableName: state.table_name, Key: keyOf(state) });

export const tableItem = recorded("aws_dynamodb_table_item", itemShape, {
  async create(planned, context) {
    await put(planned, context, { Expected: { [planned.hash_key]: { Exists: false } } });
    const values = Object.values(keyOf(planned)).flatMap(Object.values);
    return { id: [planned.table_name, planned.hash_key, ...values].join("|") };
  },
  async update(planned, context, prior) {
    await put(planned, context);
    if (JSON.stringify(keyOf(planned)) !== JSON.stringify(keyOf(prior))) await remove(prior, context);
  },
  delete: remove,
});
